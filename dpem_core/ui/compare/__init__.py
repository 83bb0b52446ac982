"""Private. The Compare page."""
