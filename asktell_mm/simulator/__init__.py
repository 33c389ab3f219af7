"""Evaluate with an external program."""
