"""Whether its numbers are right: the paper, calibration, samplers and tracing."""
