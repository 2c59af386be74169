"""A book's arithmetic on plain arrays, whose last axis follows its risk factors. The methods work with this."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from riskkit.book.instruments import Contract, as_contract
from riskkit.book.quoting import Quoting
from riskkit.common.checks import Array, Columns, check_day, check_unique, finite_frame, place
from riskkit.data.futures.curves import Basket
from riskkit.errors import InputError
from riskkit.parallel import Engines, as_engines

_CHUNK_VALUES = 2**21


class Greeks(NamedTuple):
    """The sensitivities of each leg, for the quantity held. Theta is for one day."""

    delta: Array
    gamma: Array
    theta: Array
    vega: Array
    rho: Array


@dataclass(frozen=True, eq=False)
class Ledger:
    """Positions by row. Each has a *leg* for every risk factor that it depends on.

    The positions' underlyings are the first legs, in the order of the rows. Then come the contracts' further factors,
    and last the exchange rates of the ``foreign`` rows. Values, P&L and Greeks are all in the book's base currency.
    """

    keys: pd.Index
    quantities: Array
    factors: pd.Index
    columns: Columns
    """Each leg's factor."""
    legs: dict[int, list[int]]
    """The legs of each row that holds a contract, without any exchange rate."""
    contracts: dict[int, Contract]
    dated: dict[int, Contract]
    """The contracts that have no value until the ledger is put :meth:`on` a day."""
    units: Array
    """What a price of 1 is worth in each row's currency: a hundredth for pence."""
    foreign: Columns
    """The rows in another currency than the base."""
    paid: Array
    """For each of those, 1 if its whole value is exposed to the exchange rate, and 0 if only its gain is."""
    schedule: Callable[[Any], Array] | None = None
    """For a book that is rebalanced: the quantities held from each day's close."""
    is_split: bool = False
    """Whether P&L and contributions come by leg, and not by position."""

    @classmethod
    def of(cls, held: pd.Series, quoting: Quoting) -> Self:
        """The ledger of these quantities, which are indexed by asset or instrument."""
        contracts = {row: contract for row, key in enumerate(held.index) if (contract := as_contract(key)) is not None}
        names = [contracts[row].factors[0] if row in contracts else key for row, key in enumerate(held.index)]
        legs = {}
        for row, contract in contracts.items():
            legs[row] = [row, *range(len(names), len(names) + len(contract.factors) - 1)]
            names += contract.factors[1:]
        units, rates = np.ones(len(held)), dict[int, Hashable]()
        for row, quote in enumerate(map(quoting.quotes.get, names[: len(held)]) if quoting.quotes else ()):
            units[row] = quote.unit if quote else 1
            if quote and quote.rate is not None:
                rates[row] = quote.rate
        paid = np.array([row in contracts or not quoting.quotes[names[row]].is_future for row in rates], dtype=float)
        by_leg = pd.Index([*names, *rates.values()])
        factors, dated = by_leg.unique(), {row: each for row, each in contracts.items() if each.is_dated}
        columns, foreign = factors.get_indexer(by_leg), np.array(list(rates), dtype=int)
        return cls(held.index, held.to_numpy(), factors, columns, legs, contracts, dated, units, foreign, paid)

    @cached_property
    def sizes(self) -> Array:
        """What each position gains, in its own currency, if the price of one unit rises by 1."""
        return self.quantities * self.units

    @cached_property
    def owners(self) -> Columns:
        """Each leg's row."""
        further = [row for row, legs in self.legs.items() for _ in legs[1:]]
        return np.array([*range(len(self.keys)), *further, *self.foreign], dtype=int)

    @property
    def varies(self) -> bool:
        """Whether the ledger differs from day to day, as dated options and rebalancing make it."""
        return bool(self.dated or self.schedule)

    @property
    def underlyings(self) -> Columns:
        """Each position's column among the factors: its own, or for a contract its underlying's."""
        return self.columns[: len(self.keys)]

    def rebalanced(self, quantities: pd.DataFrame) -> Self:
        """The ledger with quantities that change: a row for each date, held from that day's close."""
        check_unique(quantities.index, "positions")
        finite_frame(quantities.fillna(0), "positions")  # a gap is refused only on a day that is used
        rows = np.ascontiguousarray(quantities.to_numpy(dtype=float))

        def schedule(day: Any) -> Array:
            if day not in quantities.index:
                raise InputError(f"positions has no row {place(day)}. A forecast needs those of the close before it.")
            if not np.isfinite(held := rows[quantities.index.get_loc(day)]).all():
                finite_frame(quantities.loc[[day]], "positions")
            return held

        return replace(self, schedule=schedule)

    def on(self, day: Any, basket: Basket | None = None) -> Self:
        """The ledger at that day's close. The ``basket`` says when the futures behind its factors expire."""
        ledger = replace(self, quantities=self.schedule(day)) if self.schedule else self
        if not self.dated:
            return ledger
        day = check_day(day, "The date of the prices, which dated options need,")
        lives = {} if basket is None else dict(zip(basket.assets, basket.lives, strict=True))
        return replace(ledger, contracts=self.contracts | {row: it.on(day, lives) for row, it in self.dated.items()})

    def rates(self, levels: Array) -> Array:
        """By position, the value of one unit of its currency in the base."""
        rates = np.ones((*levels.shape[:-1], len(self.keys)))
        rates[..., self.foreign] = levels[..., self._rate_columns]
        return rates

    def values(self, levels: Array) -> Array:
        return self._local_values(levels) * self.rates(levels)

    def pnl(self, levels: Array, changes: Array, years: float, engines: Engines | None = None) -> Array:
        """Scenarios by positions: the gain if the levels move by a row of ``changes`` while ``years`` pass."""
        if len(self.columns) == len(self.keys) and not self.contracts:
            return changes * self.sizes
        gains = np.ascontiguousarray(changes.T)[self.underlyings] * self.sizes[:, None]
        for rows, found in self._revalued(_Chunk.gains, levels, changes, years, engines):
            gains[rows] = found
        gains, moves = gains.T, changes[:, self._rate_columns]
        if not (len(self.foreign) or self.is_split):
            return gains
        exposed = self._local_values(levels)[..., self.foreign] * self.paid
        from_rates = (exposed + gains[:, self.foreign]) * moves
        gains *= self.rates(levels)
        if self.is_split:
            return np.hstack([self._by_own_factor(gains, levels, changes, years), from_rates])
        gains[:, self.foreign] += from_rates
        return gains

    def total(self, levels: Array, changes: Array, years: float, engines: Engines | None = None) -> Array:
        """:meth:`pnl` summed over the positions, which is far less to hold, and to send back from an engine."""
        if len(self.foreign):
            return replace(self, is_split=False).pnl(levels, changes, years, engines).sum(axis=1)
        if not self.contracts:
            return np.einsum("sa,a->s", changes, self.sizes)
        linear = [row for row in range(len(self.keys)) if row not in self.contracts]
        total = (changes[:, self.columns[linear]] * self.sizes[linear]).sum(axis=1)
        return sum((found for _, found in self._revalued(_Chunk.total, levels, changes, years, engines)), total)

    def greeks(self, levels: Array, days_per_year: float) -> Greeks:
        table = np.zeros((len(Greeks._fields), len(self.columns)))
        table[0, : len(self.keys)] = self.sizes
        for row, contract in self.contracts.items():
            for leg, given in zip(self.legs[row], contract.greeks(levels[self.columns[self.legs[row]]]), strict=True):
                delta, gamma, theta, vega, rho = (*given, np.nan, np.nan)[: len(table)]  # the last two are optional
                table[:, leg] = self.sizes[row] * np.array([delta, gamma, theta / days_per_year, vega, rho])
        if len(self.foreign):
            table *= self.rates(levels)[self.owners]
            table[0, -len(self.foreign) :] = self._local_values(levels)[self.foreign] * self.paid
        return Greeks(*table + 0.0)  # adding zero turns the -0.0 of a short position into 0.0

    def by_factor(self, by_leg: Array) -> Array:
        """Figures by leg, added up for each risk factor."""
        return np.bincount(self.columns, by_leg, len(self.factors)).astype(float)

    def by_position(self, by_leg: Array) -> Array:
        """Figures by leg, added up for each position."""
        if self.is_split or len(self.columns) == len(self.keys):
            return by_leg
        totals = np.zeros((*by_leg.shape[:-1], len(self.keys)))
        np.add.at(totals.T, self.owners, by_leg.T)
        return totals

    @property
    def _rate_columns(self) -> Columns:
        return self.columns[len(self.columns) - len(self.foreign) :]

    def _local_values(self, levels: Array) -> Array:
        units = levels[..., self.underlyings]
        for row, contract in self.contracts.items():
            units[..., row] = contract.value([levels[..., column] for column in self.columns[self.legs[row]]])
        return units * self.sizes

    def _by_own_factor(self, gains: Array, levels: Array, changes: Array, years: float) -> Array:
        """Split each contract's gain by moving its factors one after another. The first takes the passing of time."""
        split = np.zeros((len(gains), len(self.columns) - len(self.foreign)))
        split[:, : len(self.keys)], worth = gains, self.sizes * self.rates(levels)
        for row, legs in self.legs.items():
            moved = [levels[column] + changes[:, column] for column in self.columns[legs]]
            after = self.contracts[row].value(moved, years)
            for number in reversed(range(1, len(legs))):
                moved[number] = levels[self.columns[legs[number]]]
                before = self.contracts[row].value(moved, years)
                split[:, legs[number]], after = worth[row] * (after - before), before
                split[:, row] -= split[:, legs[number]]
        return split

    def _revalued(
        self, work: Callable[["_Chunk"], Array], levels: Array, changes: Array, years: float, engines: Engines | None
    ) -> Iterable[tuple[list[int], Array]]:
        """The contracts in chunks, each on as few factors as can be, since sending scenarios costs time."""
        if not self.contracts:
            return ()
        rows, size = sorted(self.contracts, key=self.columns.__getitem__), max(1, _CHUNK_VALUES // len(changes))
        groups, moved = [rows[start : start + size] for start in range(0, len(rows), size)], (levels + changes).T.copy()
        chunks = []
        for group in groups:
            held = [_Holding(self.contracts[row], self.sizes[row], self.columns[self.legs[row]]) for row in group]
            used = {column for holding in held for column in holding.columns}
            chunks.append(_Chunk(held, {i: levels[..., i] for i in used}, {i: moved[i] for i in used}, years))
        return zip(groups, (as_engines(engines).map if engines and len(chunks) > 1 else map)(work, chunks), strict=True)


class _Holding(NamedTuple):
    contract: Contract
    quantity: float
    columns: Columns
    """Where its risk factors are among the book's."""


@dataclass(frozen=True)
class _Chunk:
    """Some contracts with their factors' levels, today and in each scenario: all that an engine needs to revalue."""

    held: list[_Holding]
    today: dict[int, Array]
    later: dict[int, Array]
    elapsed: float

    def gains(self) -> Array:
        return np.array(list(self._each()))

    def total(self) -> Array:
        return reduce(np.add, self._each())

    def _each(self) -> Iterator[Array]:
        for contract, quantity, columns in self.held:
            today, later = ([levels[column] for column in columns] for levels in (self.today, self.later))
            yield quantity * (contract.value(later, self.elapsed) - contract.value(today))
