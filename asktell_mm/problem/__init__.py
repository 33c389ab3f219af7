"""What is asked: variables, goals and trials."""
