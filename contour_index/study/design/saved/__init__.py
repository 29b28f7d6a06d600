"""The manifest that is saved among the results, and that follows its folder of pictures."""
