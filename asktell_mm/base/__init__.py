"""Errors, input checks and array helpers, which every other folder uses."""
