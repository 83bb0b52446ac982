"""The analysis, its file, running it, its results, sensitivity and back-tests. Private."""
