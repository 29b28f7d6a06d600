"""From the classifier's answer to a region at a detail, and its likely range."""
