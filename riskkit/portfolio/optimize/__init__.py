"""The best positions for a set of scenarios: one statement of the problem, and a file for each objective."""
