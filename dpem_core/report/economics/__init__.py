"""What is said and shown of QALYs, severity, costs and the value of waiting. Private."""
