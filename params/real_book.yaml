# The default: a made-up book in euros, on the bundled prices.
currency: EUR
