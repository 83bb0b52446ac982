"""Private. The Present page."""
