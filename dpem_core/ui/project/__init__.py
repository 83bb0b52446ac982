"""The Project page. Private."""
