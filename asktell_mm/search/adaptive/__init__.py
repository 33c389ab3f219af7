"""The adaptive strategy and its parts (docs/algorithm.md)."""
