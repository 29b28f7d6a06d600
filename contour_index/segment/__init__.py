"""Segmentation: from a photograph's colours to a region. It takes arrays, not files."""
