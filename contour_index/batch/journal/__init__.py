"""The journal, in which a run keeps its results so that it can be resumed."""
