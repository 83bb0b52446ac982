"""Speed benchmarks and statistical validation. They write the figures in docs/."""
