"""MOEA/D-MM as published: its parts, and the strategy that joins them."""
