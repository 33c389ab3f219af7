"""Find values in what a simulator prints and writes, in bounded memory."""
