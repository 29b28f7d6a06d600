"""The commands as Python functions. They print nothing, and write only what they are asked to."""
