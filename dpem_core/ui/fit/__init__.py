"""The Fit page. Private."""
