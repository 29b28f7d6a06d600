"""A lab's own tracings, which are measured exactly as drawn: finding, reading and writing them."""
