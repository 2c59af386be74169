"""An option's volatility as a risk factor."""

from dataclasses import dataclass

from riskkit.common.checks import check_between
from riskkit.errors import InputError

LEAST_PERCENT = 1.5
"""An implied volatility below this is a fraction, and not in percent."""


@dataclass(frozen=True)
class Implied:
    """An implied volatility that is read from a column of the prices, to give as an option's ``volatility``.

    The column is then a risk factor: it is shocked together with the underlying, and the option is revalued in full.
    A backtest marks the option at each day's level. One column serves every strike and expiry that names it, so a
    change in the smile or the term structure is left out.

    Parameters
    ----------
    column : str
        Its name among the prices.
    scale : float, default 0.01
        What turns the column into an annual fraction: 0.01 for percent, as the VIX is quoted, and 1 for fractions.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> call = rk.risk.Option("SP500", "call", 4000, years=0.25, volatility=rk.risk.Implied("VIX"))
    >>> rk.risk.Book({call: 1}).value(pd.Series({"SP500": 4000.0, "VIX": 20.0})).round(2).tolist()
    [159.51]
    """

    column: str
    scale: float = 0.01

    def __post_init__(self) -> None:
        if not isinstance(self.column, str):
            raise InputError(f"Implied takes the name of a column of the prices, such as 'VIX'; got {self.column!r}.")
        check_between(self.scale, "An implied volatility's scale", 0)


def require_plausible(implied: Implied, level: float) -> None:
    """Refuse a level that the scale turns into no likely volatility, since the scale is then the wrong one."""
    if not 0 < level * implied.scale < 5 or (implied.scale == 0.01 and level < LEAST_PERCENT):
        raise InputError(
            f"{implied.column} stands at {level:g}, which a scale of {implied.scale:g} makes a volatility of "
            f"{level * implied.scale:.2%}. Give scale=0.01 for a column in percent, and scale=1 for fractions."
        )
