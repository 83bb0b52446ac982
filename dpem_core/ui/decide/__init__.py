"""The Decide page. Private."""
