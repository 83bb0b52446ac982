"""The Present page. Private."""
