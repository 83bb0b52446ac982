"""Private. The Fit page."""
