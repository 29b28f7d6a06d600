"""Where a picture's outline comes from. Each kind of source is one small type, and `choosing` picks one."""
