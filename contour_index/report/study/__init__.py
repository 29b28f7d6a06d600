"""The output of ``ci study``."""
