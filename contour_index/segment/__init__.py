"""From the colours of a photograph to a region. Takes arrays and knows no files."""
