"""Hearts and groups, as ``ci study`` shows and saves them."""
