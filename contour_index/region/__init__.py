"""A region at a stated detail, whether it comes from a photograph, a mask or an acceptance."""
