"""The changes that a user can make to marks, with undo and redo."""
