"""The pipeline from labelled points to a result."""
