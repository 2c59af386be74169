"""A made-up past for an asset that was listed late, so that the rest of a book keeps its history."""

import zlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, place
from riskkit.common.randomness import generator
from riskkit.data.spacing import period_of
from riskkit.errors import InputError, listing

_LEAST_RETURNS = 20
_RETURNS_FOR_A_REGRESSOR = 10


class Fill(NamedTuple):
    """How one asset's past was filled in."""

    first_real: Any
    note: str


def backfilled(
    prices: pd.DataFrame, held: Sequence[Hashable], proxies: Mapping[Hashable, Hashable], seed: int
) -> tuple[pd.DataFrame, dict[Hashable, Fill]]:
    """The prices with each late ``held`` asset extended back, and how that was done.

    Its log returns are regressed on its proxy's, or else on those of the held assets with a longer history. Each
    earlier return is the fitted one plus a residual drawn at random, so the asset keeps the risk that is its own. The
    oldest is filled first, and then serves for the younger, which keeps their correlation.
    """
    prices, fills = prices.copy(), {}
    firsts = prices[list(dict.fromkeys([*held, *proxies.values()]))].apply(pd.Series.first_valid_index).dropna()
    for asset in sorted(firsts.index.intersection(held), key=lambda asset: (firsts[asset], str(asset))):
        wanted = [proxies[asset]] if asset in proxies else sorted(firsts.index.intersection(held), key=str)
        older = [each for each in wanted if firsts[each] < firsts[asset] and prices[each].min() > 0]
        older = [each for each in older if firsts[each] == firsts[older].min() and prices[each].nunique() > 1]
        if older:
            prices[asset], fills[asset] = _extended(prices[asset], prices[older], asset in proxies, seed)
            firsts[asset] = firsts[older].min()
    return prices, fills


def _extended(own: pd.Series, others: pd.DataFrame, is_proxy: bool, seed: int) -> tuple[pd.Series, Fill]:
    first = own.first_valid_index()
    if own.min() <= 0:
        raise InputError(f"{own.name} has a price at or below zero, so its past cannot be filled in from returns.")
    shared = np.log(pd.concat([own, others], axis="columns", sort=False).dropna()).diff().to_numpy()[1:]
    earlier = np.log(others.ffill()[others.notna().any(axis="columns") | own.notna()].loc[:first])
    moves, periods = earlier.diff().to_numpy()[1:], f"{period_of(earlier.index).name}s"
    if len(shared) >= _LEAST_RETURNS:
        chosen, slopes, residuals = _regression(shared[:, 0], shared[:, 1:])
        drawn = generator(seed, zlib.crc32(str(own.name).encode())).choice(residuals, len(moves))
        filled = moves[:, chosen] @ slopes + drawn
        how = f"a regression on {listing(others.columns[chosen], 4)} over {len(shared):,} {periods}, with residuals"
        how += " drawn at random"
    elif is_proxy:
        filled, how = (
            moves[:, 0],
            f"{others.columns[0]}'s returns alone, since it has too few to show a risk of its own",
        )
    else:
        raise InputError(
            f"{own.name} has {len(shared)} returns beside the other assets, and a regression needs {_LEAST_RETURNS}. "
            "Name an asset that moves like it with the option proxies."
        )
    past = pd.Series(own[first] * np.exp(-np.cumsum(filled[::-1])[::-1]), earlier.index[:-1])
    note = f"The {len(past):,} {periods} of {own.name} before its first price {place(first)} are simulated, from {how}."
    return own.fillna(past), Fill(first, note)


def _regression(target: Array, candidates: Array) -> tuple[list[int], Array, Array]:
    """The columns that explain the target, their slopes, and residuals of the size to expect out of sample.

    Columns enter one at a time while they lower the Bayesian information criterion, since a short history cannot bear
    many. The mean is left out: a short history's is mostly noise.
    """
    left, unused = target - target.mean(), candidates - candidates.mean(axis=0)
    centred, count, chosen = unused.copy(), len(target), list[int]()
    while len(chosen) < min(candidates.shape[1], count // _RETURNS_FOR_A_REGRESSOR):
        sizes = (unused**2).sum(axis=0)
        gains = (left @ unused) ** 2 / np.where(sizes > 1e-12 * (centred**2).sum(axis=0), sizes, np.inf)
        if chosen and not gains.max() > (left @ left) * (1 - count ** (-1 / count)) > 1e-20:
            break
        chosen.append(int(gains.argmax()))
        direction = unused[:, chosen[-1]] / (np.sqrt(sizes[chosen[-1]]) or 1)
        left, unused = left - direction * (direction @ left), unused - np.outer(direction, direction @ unused)
    slopes = np.linalg.lstsq(centred[:, chosen], target - target.mean())[0]
    return chosen, slopes, left * np.sqrt(count / (count - len(chosen) - 1))
