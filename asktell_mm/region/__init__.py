"""The geometry of rules: find, sample, list and return to the designs that they allow."""
