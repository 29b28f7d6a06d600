"""What the report of a study shows of the wall."""
