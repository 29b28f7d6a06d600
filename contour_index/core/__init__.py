"""The names that every part shares."""
