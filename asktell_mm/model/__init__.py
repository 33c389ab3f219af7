"""What the evaluations suggest about designs not yet tried."""
