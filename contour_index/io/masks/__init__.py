"""Masks: telling them from photographs, choosing their region, and saving them."""
