"""Widgets that several pages share. Private."""
