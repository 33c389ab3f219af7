"""What was found: the front, its niches and alternatives."""
