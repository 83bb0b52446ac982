"""The baselines, with a module for each: its settings, its fit, its words and its colours. Private."""
