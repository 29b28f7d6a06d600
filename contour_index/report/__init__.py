"""Everything that a person reads: a folder for each command, and beside them what they share."""
