# The default: nine bundled oil futures, ending in the price collapse of 2014.
prices: futures
