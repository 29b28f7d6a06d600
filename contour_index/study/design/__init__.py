"""Which picture shows which slice of which heart: the manifest, and the folders that stand for one."""
