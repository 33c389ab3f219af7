"""The problems on which search quality is measured."""
