"""The mathematics, in any dimension. Takes arrays and knows no files."""
