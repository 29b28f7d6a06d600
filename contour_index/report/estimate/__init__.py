"""The output of ``ci estimate``."""
