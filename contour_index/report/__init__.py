"""Results as people see them: terminal, CSV, figures and HTML."""
