"""Private. Posterior sampling for the DPEM."""
