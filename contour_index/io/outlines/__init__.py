"""Shapes that were drawn in other programs."""
