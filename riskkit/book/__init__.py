"""What is held: the book, its instruments, and a user's positions matched to their prices.

Users find these names at the top level and in :mod:`riskkit.risk`.
"""
