"""Edition 2 of the learnt forecast: one model for a lifetime. docs/methods.md has its formula. Private."""
