"""The state machine and its parts: no I/O, no clock, no threads."""
