"""The typed result of one slice, and the rows that tables make of it."""
