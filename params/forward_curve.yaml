# The default: the bundled WTI curve, to the end of 2019.
prices: wti_futures
