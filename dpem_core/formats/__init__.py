"""Bytes to a table, and its cells to numbers, dates and labels. Private."""
