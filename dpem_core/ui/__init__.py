"""The dashboard: its shell, its pages and the widgets that they share. Private."""
