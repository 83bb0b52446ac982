"""The expert meeting, with a module for each step. Private."""
