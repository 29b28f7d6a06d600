"""The contour index of an infarct: boundary length / √area."""
