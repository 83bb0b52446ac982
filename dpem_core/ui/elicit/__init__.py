"""Private. The Elicit page."""
