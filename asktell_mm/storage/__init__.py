"""Bytes and tables. It knows no optimizer."""
