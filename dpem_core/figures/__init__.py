"""Private. Published figures: their pictures, tracing their curves, and checking what is rebuilt from them."""
