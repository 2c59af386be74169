"""Regressions between series: factor exposures, cointegration and mean reversion."""
