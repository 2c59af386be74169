"""What every method builds on: the window that it may see, its interface, and figures from scenarios."""
