"""What was learnt from past trials, with a module for each edition. Private."""
