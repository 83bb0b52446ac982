"""Private. The Data page."""
