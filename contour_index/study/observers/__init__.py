"""A second observer: finding their marks, measuring with them, and pairing the two sets of values."""
