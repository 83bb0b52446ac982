"""What an appraisal means for the decision: QALYs, severity, costs, and the value of waiting. Private."""
