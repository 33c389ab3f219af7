"""The one language of rules, conditions, templates and derived outputs. It is never run as code."""
