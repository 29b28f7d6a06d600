"""Labelled points to a result."""
