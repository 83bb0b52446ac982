"""Private. Widgets that several pages share."""
