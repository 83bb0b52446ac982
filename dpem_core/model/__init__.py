"""The DPEM's prior: drifts, covariates and simulated paths. Private."""
