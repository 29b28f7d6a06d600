"""Many images, measured by workers into a journal. It renders nothing: see report/batch."""
