"""One image, as ``ci estimate`` shows and saves it."""
