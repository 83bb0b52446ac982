"""What every model returns, and the quantities computed from it. Private."""
