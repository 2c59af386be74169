# The default: a simulated stand-in for Polat's 80 stocks.
prices: stand_in
