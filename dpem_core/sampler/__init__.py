"""Posterior sampling for the DPEM. Private."""
