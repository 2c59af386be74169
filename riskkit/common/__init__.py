"""What every folder shares: checks of arguments, random streams, the base of results, and running processes."""
