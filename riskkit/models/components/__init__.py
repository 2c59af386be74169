"""Principal components of returns, and price scenarios from a model of each component."""
