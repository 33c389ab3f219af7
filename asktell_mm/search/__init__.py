"""What to try next. No files, clock or threads."""
