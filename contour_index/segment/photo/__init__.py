"""A photograph on a working grid, in CIELAB and in even light."""
