"""The `asktell-mm` command."""
