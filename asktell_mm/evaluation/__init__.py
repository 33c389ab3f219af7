"""The run loop, and the evaluators that it drives."""
