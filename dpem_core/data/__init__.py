"""Private. Files to validated survival data, life tables and hazard tables."""
