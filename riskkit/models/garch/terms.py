"""The choices that a GARCH model offers. Naming them loads no compiler."""

from typing import Literal

Mean = Literal["zero", "constant", "ar1"]
Distribution = Literal["normal", "t", "skewt"]
Family = Literal["garch", "gjr", "egarch"]
Correlation = Literal["constant", "dynamic"]

DISTRIBUTIONS = ("normal", "t", "skewt")
"""Each distribution contains the one before it."""
FAMILIES = ("garch", "gjr", "egarch")
LEAST_RETURNS = 30

MEANS = {"zero": 0, "constant": 1, "ar1": 2}
"""Each mean, with its number of parameters."""
