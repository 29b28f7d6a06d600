"""The changes that a user can make to marks, and taking them back."""
