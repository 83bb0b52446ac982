"""The Compare page. Private."""
