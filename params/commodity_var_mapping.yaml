# The default: bundled Brent, WTI and natural gas curves, to the end of 2019.
prices: [brent_futures, wti_futures, natural_gas_futures]
