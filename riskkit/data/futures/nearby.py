"""What a table of nearby ranks and its expiries must be, for each price to find its contract."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskkit.common.checks import place
from riskkit.errors import InputError, listing

_MOST_RANKS = 200


def steps_out(labels: pd.Index) -> NDArray[np.intp]:
    """How many contracts beyond the nearest each column is. Numbers that all names share, as in No. 2, do not count."""
    numbers = [re.findall(r"\d+", str(label)) for label in labels]
    if len({bool(each) for each in numbers}) > 1 and any(re.search(r"(?i)spot|cash", str(label)) for label in labels):
        raise InputError(f"Of the columns {listing(labels)}, a spot price is no contract. Leave it out.")
    varying = [each for each in zip(*numbers, strict=False) if len(set(each)) == len(labels)]
    if not varying:
        return np.arange(len(labels))
    ranks = [int(each) for each in varying[-1]]
    if max(ranks) > _MOST_RANKS or len(set(ranks)) < len(ranks):
        raise InputError(f"The columns {listing(labels)} are not nearby ranks. Name them as CL1, CL2 and so on.")
    return np.array(ranks) - min(1, *ranks)


def require_no_gap(used: pd.DatetimeIndex, expiries: pd.DatetimeIndex) -> None:
    """Some products skip months every year, so a long step is a gap only where nearly all are a month."""
    if len(expiries) > 6 and np.mean(expiries.diff().days[1:] < 45) >= 0.85:
        for expiry in used[used.diff().days > 50][:1]:
            raise InputError(f"The expiries skip a month before the one {place(expiry)}. Add it.")
