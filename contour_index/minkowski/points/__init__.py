"""The estimator on labelled points, with no image."""
