"""Futures curves: prices by contract, the contracts that a position's name stands for, and their past returns."""
