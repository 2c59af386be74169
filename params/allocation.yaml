# The default: long-only weights of least CVaR, on the bundled US stocks.
objective: cvar
