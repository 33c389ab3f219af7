"""What can be varied: the variables, when each is used, and the rules between them."""
