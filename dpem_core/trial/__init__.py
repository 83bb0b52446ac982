"""What the data say with no model: Kaplan-Meier, numbers at risk and hazard checks. Private."""
