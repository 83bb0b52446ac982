"""Private. The Project page."""
