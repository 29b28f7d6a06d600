"""Comparisons of groups and of observers, on plain numbers."""
