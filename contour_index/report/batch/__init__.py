"""The output of ``ci batch``."""
