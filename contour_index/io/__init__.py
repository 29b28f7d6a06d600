"""Readers and writers for the files that labs have."""
