"""One image, one point set or one training, from its files to a result."""
