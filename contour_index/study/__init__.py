"""From slices to hearts and groups."""
