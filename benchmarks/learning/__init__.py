"""Learning the parameters that the product ships, and back-testing them."""
