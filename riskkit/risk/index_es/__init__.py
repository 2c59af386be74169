"""The expected shortfall of an index and each stock's contribution to it, by formula and by Monte Carlo."""
