# The default: a small book of spreads on the bundled Brent curve.
prices: brent_futures
