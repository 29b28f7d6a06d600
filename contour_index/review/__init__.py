"""The local page on which a user marks photographs and corrects their outlines."""
