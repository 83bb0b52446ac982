"""The Elicit page. Private."""
