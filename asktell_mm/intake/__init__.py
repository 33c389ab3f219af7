"""Turn the designs and values that callers give, in whatever container, into arrays."""
