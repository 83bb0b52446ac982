"""What all sampled models share: run length, convergence, LOO and rounded times. Private."""
