"""Marks: the pixels that a user has given a class."""
