"""What people drew in other programs: shapes and label images, read as marks, tracings or exclusions."""
