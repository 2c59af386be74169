"""Parameters, the runner, reports and the command line. Its public names are at the top of ``riskkit``."""
