"""A table to validated patients. Private."""
