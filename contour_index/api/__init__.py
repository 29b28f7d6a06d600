"""Each command's work, and the public functions that do the same from Python."""
