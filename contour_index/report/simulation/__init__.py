"""The tables and the figure of ``ci simulate``."""
