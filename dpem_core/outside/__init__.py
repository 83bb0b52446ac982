"""Evidence from outside the trial: life tables, hazard tables and registry counts. Private."""
