"""What can be varied: variables, the conditions under which they are used, and rules between them."""
