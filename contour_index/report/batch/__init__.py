"""Many images, as ``ci batch`` shows and saves them."""
