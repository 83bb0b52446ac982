"""The drifts: long-term beliefs about a log hazard or a log hazard ratio, with a module for each. Private."""
