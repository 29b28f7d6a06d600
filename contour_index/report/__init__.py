"""All output that a person reads. Each command has a folder, and shared modules lie beside them."""
