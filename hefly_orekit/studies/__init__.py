"""Many flights at once: the paper, sweeps and Monte Carlo."""
