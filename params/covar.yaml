# The default: the bundled US stocks, the S&P 500 and WTI spot.
prices: us_stocks
