# The default: the bundled US stocks from 2005, the S&P 500 and five factor funds.
prices: us_stocks
