"""The synthetic drawings that the network learns from, and its training. Not part of the package."""
