"""The optimizer inside other frameworks. Each needs its own extra, so none is imported here."""
