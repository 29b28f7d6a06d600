"""Where the slices and their walls are, by a network that was trained on drawings."""
