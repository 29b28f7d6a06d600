"""Labelled points, as ``ci points`` shows and saves them."""
