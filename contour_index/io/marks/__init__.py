"""Marks: the pixels to which a user has given a class."""
