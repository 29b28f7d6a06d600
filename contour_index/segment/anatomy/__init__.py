"""Finds the slices and their walls, with a network that was trained on synthetic drawings."""
