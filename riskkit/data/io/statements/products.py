"""Letting the numbers choose the columns: the three under which quantity times price gives the value."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskkit.common.checks import Array
from riskkit.data.io.reading.sheet import Mask
from riskkit.data.io.statements.tables import Table

SLACK = 0.002
"""How far a value may lie from its product beyond rounding, since a statement's price can be a moment older."""

_SAMPLE_ROWS, _MOST_COLUMNS = 60, 30
_USUAL_MULTIPLIERS = {1: 1.0, 0.01: 0.8, 100: 0.7, 1000: 0.6, 0.001: 0.6, 1e-6: 0.6, 1e-4: 0.6}
"""What a line that reconciles under each counts for. Values may be in thousands or millions."""


class Product(NamedTuple):
    quantity: int
    price: int
    value: int


class Undecided(Exception):
    """Two choices fit the numbers equally well, and the headers do not tell them apart."""

    def __init__(self, role: str, *columns: int) -> None:
        self.role, self.columns = role, columns


def best_product(
    table: Table, hints: Sequence[str], fixed: Mapping[str, int], sized: Mask, has_currencies: bool
) -> Product | None:
    """The columns that reconcile on most lines, with the headers' ``hints`` to settle a close call.

    A hint is "quantity", "price", "value", "cost", "count" for what may be a quantity, "other" or empty. The
    ``sized`` rows, which are derivatives, may have any round multiplier. With ``has_currencies``, lines that share a
    ratio may be sharing an exchange rate.
    """
    grid = table.grid
    chosen = np.flatnonzero(grid.is_number[table.rows].sum(axis=1) >= 3)
    chosen = chosen[:: len(chosen) // _SAMPLE_ROWS + 1]
    numbers, percents = grid.number[table.rows[chosen]], grid.is_percent[table.rows[chosen]]
    filled = (np.nan_to_num(numbers) != 0).sum(axis=0)
    usable = np.flatnonzero(filled > 0.3 * len(chosen)).tolist()
    usable = [each for each in usable if hints[each] != "other" or each in fixed.values()]
    usable = sorted(usable, key=lambda each: not hints[each])[:_MOST_COLUMNS]
    is_share = (percents.sum(axis=0) > filled / 2) | np.array(["%" in header for header in table.header])
    is_share |= _are_weights(grid.number[table.rows]) & (np.array(hints) == "")
    options = {
        role: [fixed[role]]
        if role in fixed
        else [each for each in usable if not is_share[each] or hints[each] == role == "price"]
        for role in Product._fields
    }
    errors, whole = rounding(numbers), (numbers % 1 == 0).sum(axis=0) / np.isfinite(numbers).sum(axis=0).clip(min=1)

    scores: dict[Product, float] = {}
    for quantity, price in ((q, p) for q in options["quantity"] for p in options["price"] if q != p):
        rows = np.isfinite(products := numbers[:, quantity] * numbers[:, price]) & (products != 0)
        values = [each for each in options["value"] if each not in (quantity, price)]
        if not values or rows.sum() < max(1, 0.3 * len(chosen)) or (numbers[rows, price] < 0).any():
            continue
        with np.errstate(all="ignore"):
            ratios = abs(numbers[rows][:, values] / products[rows, None])
        reach = (
            errors[rows][:, values] + (errors[rows, price] + errors[rows, quantity] * (whole[quantity] < 1))[:, None]
        )
        reach = reach.clip(max=0.02) + SLACK * (hints[quantity] == "quantity")
        is_plain = (abs(numbers[rows, quantity]) == 1) | (numbers[rows, price] == 1)  # which any equal pair would fit
        fits = _fits(ratios, reach, sized[chosen][rows], has_currencies) * np.where(is_plain, 0.5, 1)[:, None]
        for value, fit in zip(values, fits.mean(axis=0), strict=True):
            product = Product(quantity, price, value)
            support = sum(_support(hints[column], role) for role, column in product._asdict().items())
            # The less the headers say for it, the more the numbers must. A line or two may fit by chance.
            needed = 0.25 if support >= 1 else 0.5 if support >= 0 and rows.sum() > 2 else 0.7
            if fit >= needed and not (is_plain.all() and support < 1):
                scores[product] = 3 * fit + support + 0.6 * (whole[quantity] - whole[price])
    return _winner(scores, numbers, hints) if scores else None


def rounding(numbers: Array) -> Array:
    """The relative error of each number, were it rounded to the most decimals that its column shows."""
    steps = np.full(numbers.shape[1:], 1e-6)
    for decimals in range(5, -1, -1):
        is_rounded = ~(abs(numbers - numbers.round(decimals)) > 1e-9).any(axis=0)
        steps = np.where(is_rounded, 10.0**-decimals, steps)
    with np.errstate(divide="ignore"):
        return np.nan_to_num(0.51 * steps / abs(numbers), nan=0, posinf=0)


def nearest_round(ratios: Array) -> Array:
    """The nearest contract size that an exchange might choose: two digits, or three that end in 5."""
    with np.errstate(all="ignore"):
        step = 10.0 ** np.floor(np.log10(ratios)) / 20
        sizes: Array = (ratios / step).round() * step
    return sizes.round(10, out=sizes)


def _fits(ratios: Array, reach: Array, sized: Mask, has_currencies: bool) -> Array:
    """For each line and candidate, how well its ratio of value to product speaks for the candidate."""
    with np.errstate(all="ignore"):
        fits = 0.8 * (sized[:, None] & (abs(ratios / nearest_round(ratios) - 1) <= reach) & (ratios > 1))
        for multiplier, worth in _USUAL_MULTIPLIERS.items():
            fits = np.maximum(fits, worth * (abs(ratios / multiplier - 1) <= reach))
        if has_currencies:
            alike = abs(ratios[:, None] / ratios[None] - 1) <= (reach[:, None] + reach[None]).clip(max=SLACK)
            fits = np.maximum(fits, 0.6 * (alike.sum(axis=1) > 1))
    return np.asarray(fits, dtype=np.float64)


def _are_weights(numbers: Array) -> Mask:
    totals = np.nansum(numbers, axis=0)
    return ((abs(totals - 1) < 0.01) | (abs(totals - 100) < 0.5)) & (np.nan_to_num(numbers % 1) > 0).any(axis=0)


def _support(hint: str, role: str) -> float:
    if hint == role:
        return 1 if role == "quantity" else 0.5
    if (hint, role) == ("count", "quantity"):
        return 0.2
    return 0 if not hint else -0.7 if hint == "cost" and role != "quantity" else -1


def _winner(scores: Mapping[Product, float], numbers: Array, hints: Sequence[str]) -> Product:
    """The best choice. Among equals, the market value is the one from which a cost is taken to give a gain."""
    best = max(scores, key=scores.__getitem__)
    rivals = [each for each in scores if scores[each] > scores[best] - (0.25 if hints[best.value] else 0.7)]
    for other in (each for each in rivals if _differ(numbers, each.quantity, best.quantity)):
        if scores[other] > scores[best] - 0.25:
            raise Undecided("quantity", best.quantity, other.quantity)
    rivals = [each for each in rivals if not _differ(numbers, each.quantity, best.quantity)]
    sizes = {each: float(np.nanmedian(abs(numbers[:, each.price]))) for each in rivals}
    rivals = [each for each in rivals if sizes[each] > max(sizes.values()) / 4]  # a day's change is far smaller
    rivals = [each for each in rivals if not any(_is_cost(numbers, each, other) for other in rivals)] or rivals
    best = max(rivals, key=scores.__getitem__)
    for other in rivals:
        if _differ(numbers, other.price, best.price) and not hints[best.price] and other.value != best.value:
            raise Undecided("price", best.price, other.price)
    return best


def _differ(numbers: Array, one: int, other: int) -> bool:
    return bool((abs(numbers[:, one] - numbers[:, other]) > 1e-9).any())


def _is_cost(numbers: Array, cost: Product, market: Product) -> bool:
    """Whether some column is the gain from one to the other, in money or in percent."""
    if not _differ(numbers, cost.price, market.price):
        return False
    with np.errstate(all="ignore"):
        gains = numbers[:, market.value] - numbers[:, cost.value]
        forms = gains, 100 * gains / abs(numbers[:, cost.value])
    return any(
        (abs(numbers - form[:, None]) <= 0.011).sum(axis=0).max() > np.isfinite(form).sum() / 2 for form in forms
    )
