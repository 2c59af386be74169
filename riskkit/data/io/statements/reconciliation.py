"""Proving each line: quantity times price, multiplier and exchange rate must give the value that the file states."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array
from riskkit.data.currencies import range_of_rate
from riskkit.data.io.reading.sheet import Mask
from riskkit.data.io.reading.units import scale_in
from riskkit.data.io.statements.columns import Columns
from riskkit.data.io.statements.headers import LOTS
from riskkit.data.io.statements.products import SLACK, nearest_round, rounding
from riskkit.data.io.statements.quotes import Currencies, codes_of, rate_columns
from riskkit.data.words import mentions, plain

_ACCRUED = 0.06  # the most that interest adds to a bond's value


class Proof(NamedTuple):
    """By line: what makes its product equal its stated value."""

    multiplier: Array
    """NaN where neither a column nor a value gives it."""
    rate: Array
    """The value of one unit of the price's currency in the value's."""
    stated: Array
    agrees: Mask
    is_checked: Mask


class _Ratios(NamedTuple):
    """By line: its stated value over quantity times price, and what may explain that."""

    ratio: Array
    reach: Array
    """How far rounding may have moved the ratio, as a share of it."""
    given: Array
    """The multiplier in the file's own column, or NaN."""
    is_sized: Mask
    """Whether it is a contract, which may have any round size."""

    def multipliers(self, rates: Array) -> Array:
        """NaN where none that the line may have fits."""
        implied, found = self.ratio / rates, np.full(len(rates), np.nan)
        size = np.where(self.is_sized & np.isnan(self.given) & (implied > 0.009), nearest_round(implied), np.nan)
        usual = np.nan_to_num(self.given, nan=1)
        # From the least likely up. Japanese funds are priced for 10,000 units, and bonds and pence for 100.
        for candidate in (size, usual / 10_000, usual / 100, usual):
            found = np.where(abs(implied / candidate - 1) <= self.reach, candidate, found)
        return found


@np.errstate(all="ignore")
def prove(columns: Columns, lines: pd.DataFrame, currencies: Currencies) -> Proof:
    """Find each line's multiplier and exchange rate. Cash, and a line without a price or a value, is not checked."""
    quantities, prices, classes = lines["quantity"].to_numpy(), columns.numbers("price"), lines["class"].to_numpy()
    values_header = columns.name("value" if "value" in columns.of else "amount")
    stated, products = columns.numbers("value") * scale_in(values_header), quantities * prices
    is_checked = np.isfinite(stated + products) & (classes != "cash") & ((products != 0) | (stated != 0))

    errors = rounding(np.column_stack([stated, prices, quantities]))
    reach = SLACK + errors[:, 0] + errors[:, 1] * (prices % 1 != 0).any() + errors[:, 2] * (quantities % 1 != 0)
    for scale in (1e-3, 1e-6):  # values in thousands or millions, which no header said
        if 2 * (is_checked & (abs(abs(stated / products) / scale - 1) <= reach)).sum() > is_checked.sum():
            stated = stated / scale
    in_lots = plain(columns.name("amount")) in LOTS or bool(re.search("(?i)notional|exposure", values_header))
    is_sized = np.isin(classes, ("option", "future")) | lines["code"].notna().to_numpy() | in_lots
    given = lines["multiplier"].to_numpy(dtype=float)
    ratios = _Ratios(abs(stated / products), reach + _ACCRUED * (classes == "bond"), given, is_sized)

    attempts = [np.ones(len(lines)), *(each for column in rate_columns(columns) for each in (column, 1 / column))]
    rates = max(attempts, key=lambda rates: np.isfinite(ratios.multipliers(rates))[is_checked].sum())
    fits, is_assumed = np.isfinite(ratios.multipliers(rates)), np.zeros(len(lines), dtype=bool)
    if (rates == 1).all() and not fits[is_checked].all():
        sizes = np.where(np.isnan(given), np.select([classes == "option", classes == "bond"], [100, 0.01], 1), given)
        rates, is_assumed = _implied_rates(ratios.ratio / sizes, is_checked & (classes != "future"), fits, currencies)
    found = ratios.multipliers(rates)
    found = np.where(
        (classes == "option") & np.isnan(given) & (abs(ratios.ratio / rates / 100 - 1) <= reach), 100, found
    )

    # A future's value may be given as its gain, or as nothing. Its size must then come from elsewhere.
    if (is_margined := is_checked & (classes == "future") & np.isnan(given) & (stated == 0)).any():
        given = np.where(is_margined, _sizes_from_gains(columns, quantities, prices, found), given)
    is_checked &= ~((classes == "future") & np.isnan(found) & (ratios.ratio / given < 0.3))
    agrees = np.isfinite(found) | ~is_checked
    multipliers = np.where(is_checked & agrees, found, given)
    return Proof(multipliers, rates, stated, agrees, is_checked & ~(is_assumed & agrees))


def _implied_rates(ratios: Array, usable: Mask, fit_as_they_are: Mask, currencies: Currencies) -> tuple[Array, Mask]:
    """The rate that the lines of each foreign currency share, and the lines that are alone in giving theirs.

    It must be one that the two currencies have had, which also tells pence from pounds.
    """
    codes = codes_of(currencies.price)
    bases = set(codes_of(currencies.value)) - {""} or set(codes[usable & fit_as_they_are])
    rates, is_alone = np.ones(len(ratios)), np.zeros(len(ratios), dtype=bool)
    for code in set(codes[usable]) - bases - {""} if len(bases) == 1 else ():
        own, (low, high) = codes == code, range_of_rate(code, *bases)
        likely = np.r_[ratios[own & usable], 100 * ratios[own & usable]]
        if len(likely := np.sort(likely[(likely > low) & (likely < high)])):
            rates[own], is_alone[own] = likely[len(likely) // 2], len(likely) == 1
    return rates, is_alone


def _sizes_from_gains(columns: Columns, quantities: Array, prices: Array, known: Array) -> Array:
    """The round sizes that a cost and a gain give, where the same two columns give the ``known`` sizes too."""
    costs = [each for each in columns.unused() if mentions(columns.header[each], "cost")]
    numbers, is_known = columns.grid.number[columns.rows], np.isfinite(known)
    for cost, gain in product(columns.unused(), costs):
        sizes = numbers[:, gain] / (quantities * (prices - numbers[:, cost]))
        if is_known.any() and np.allclose(sizes[is_known], known[is_known], rtol=0.01):
            return np.where(abs(sizes / nearest_round(sizes) - 1) < SLACK, nearest_round(sizes), np.nan)
    return np.full(len(known), np.nan)
