"""The review as a part of ``ci study``."""
