"""The Data page. Private."""
