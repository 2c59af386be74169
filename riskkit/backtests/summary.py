"""All the tests of one series of forecasts, in one table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc, ndtr

from riskkit.backtests import shortfalls, violations
from riskkit.backtests.counts import Zone, binomial_z, count_violations, is_violation
from riskkit.backtests.inputs import checked_pnl, matched
from riskkit.backtests.simulation import BATCH_VALUES, MAX_SIMULATIONS, TestResult, simulate, simulated_p_value
from riskkit.backtests.violations import Hits
from riskkit.common.checks import Array, ArrayLike, check_confidence, check_count
from riskkit.common.compute import batches
from riskkit.common.randomness import generator
from riskkit.common.results import Result
from riskkit.data.spacing import period_of
from riskkit.errors import InputError

_USUAL_SIMULATIONS = 999

_UNDEFINED = {
    "independence": "needs a violation, and a day without one, before the last day",
    "duration": "needs three violations, and a day without one",
    "dynamic_quantile": "needs 16 days",
    "hurlin_tokpavi": "needs 11 days, and violations at each level on some days but not all, and not the same days",
    "mcneil_frey": "needs three violations of different sizes",
}
_ES_TESTS = ("acerbi_szekely", "mcneil_frey", "kerkhof_melenberg")
_SIZE, _DECISIVE = 0.05, ["kupiec", "independence", "conditional_coverage"]

TEST_NAMES = {
    "kupiec": "Kupiec: the rate of violations",
    "binomial": "Binomial: too many violations",
    "binomial_normal": "Binomial, by the normal approximation",
    "independence": "Christoffersen: clustering",
    "conditional_coverage": "Christoffersen: rate and clustering together",
    "dynamic_quantile": "Engle and Manganelli: predictable violations",
    "hurlin_tokpavi": "Hurlin and Tokpavi: correlation across levels",
    "duration": "Duration: the waits between violations",
    "acerbi_szekely": "Acerbi and Szekely: total loss beyond VaR",
    "mcneil_frey": "McNeil and Frey: mean loss beyond ES",
    "kerkhof_melenberg": "Kerkhof and Melenberg: the size of ES",
}
"""How each row of a backtest's ``tests`` is written for a reader."""


@dataclass(frozen=True, repr=False)
class Backtest(Result):
    """The outcome of a backtest: the count of violations, its traffic light, and a row for each test.

    :func:`riskkit.backtest` returns it.

    Attributes
    ----------
    violations : int
        The days on which the loss was strictly greater than the VaR.
    days : int
        The days tested.
    expected : float
        The violations that a correct VaR has on average: ``days (1 - confidence)``.
    zone : {"green", "yellow", "red"}
        The Basel traffic light over all the days: yellow where the binomial probability of no more violations reaches
        95%, and red at 99.99%. At 250 days and 99%, that is yellow from 5 violations and red from 10. No violation at
        all is always green.
    tests : pandas.DataFrame
        ``statistic``, ``p_value`` and ``note``, by test. An undefined test has NaN, and its note says why.
    forecasts : pandas.DataFrame
        The ``pnl`` and ``var`` that were tested.
    """

    violations: int
    days: int
    expected: float
    zone: Zone
    tests: pd.DataFrame
    forecasts: pd.DataFrame

    @property
    def passes(self) -> bool:
        """Whether neither the rate of violations, nor their clustering, nor the two together, is rejected at 5%.

        Those are the tests ``kupiec``, ``independence`` and ``conditional_coverage``. Too few violations fail as too
        many do, so a green light can go with a failure. A correct VaR fails by chance up to one time in ten.
        """
        return not (self.tests.loc[_DECISIVE, "p_value"] < _SIZE).any()

    @property
    def reason(self) -> str:
        """Why it passes or fails, as a clause such as "too many violations (p = 0.003)"."""
        p_values = self.tests["p_value"]
        rejected = p_values[p_values < _SIZE]
        p = {name: f"p = {value:.3f}" if value >= 0.001 else "p < 0.001" for name, value in rejected.items()}
        if self.passes:
            others = len(rejected.index.difference(["binomial_normal"]))
            doubt = f", though {others} of the other tests reject{'s' * (others == 1)} it" * bool(others)
            return f"neither the count of violations nor their clustering is rejected{doubt}"
        faults = []
        if "kupiec" in p:
            count = (
                "too many violations" if self.violations > self.expected else "too few violations, so VaR is too high"
            )
            faults.append(f"{count} ({p['kupiec']})")
        if "independence" in p:
            hits = is_violation(self.forecasts["pnl"], self.forecasts["var"]).to_numpy()
            repeats = hits[1:][hits[:-1]]
            cluster = f"cluster, with {repeats.sum():,} straight after another"
            pattern = cluster if repeats.mean() > hits.mean() else "follow each other too seldom"
            faults.append(f"the violations {pattern} ({p['independence']})")
        return "; ".join(faults) or f"the count and the clustering together are rejected ({p['conditional_coverage']})"

    def _summary(self) -> tuple[str, pd.DataFrame]:
        periods = f"{period_of(self.forecasts.index).name}s"
        counts = f"{self.violations:,} violations in {self.days:,} {periods}, where {self.expected:.4g} are expected"
        return f"{counts}: {self.zone} zone", self.tests


def backtest(
    pnl: pd.Series | ArrayLike,
    var: pd.Series | ArrayLike,
    confidence: float = 0.99,
    es: pd.Series | ArrayLike | None = None,
    *,
    other_levels: Mapping[float, pd.Series | ArrayLike] | None = None,
    simulations: int = 0,
    seed: int = 0,
) -> Backtest:
    """Test VaR forecasts, and ES forecasts if given, against the P&L that followed.

    A violation is a loss strictly greater than the VaR. A small p-value rejects the forecasts. The tests ask:

    - ``kupiec``: is the rate of violations right?
    - ``binomial``, ``binomial_normal``: are there too many, exactly and by the normal approximation?
    - ``independence``: does a violation predict the next day's (Christoffersen)?
    - ``conditional_coverage``: do both the rate and independence hold?
    - ``dynamic_quantile``: do the VaR and four lags predict violations (Engle and Manganelli)?
    - ``hurlin_tokpavi``: are violations correlated within five days, across confidence levels?
    - ``duration``: are the waits between violations memoryless (Christoffersen and Pelletier)?
    - ``acerbi_szekely``: do the losses on violations add up to what ES implies?
    - ``mcneil_frey``: do the losses on violations exceed ES on average?
    - ``kerkhof_melenberg``: is the ES of the standardised losses too large?

    ``binomial``, ``binomial_normal`` and the three ES tests are one-sided, against understated risk.

    Parameters
    ----------
    pnl : pandas.Series or array-like
        Each day's P&L, oldest first. A gain is positive.
    var : pandas.Series, array-like or float
        Each day's VaR, as a positive loss. It matches the P&L by label if both have labels, and otherwise by position.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    es : pandas.Series, array-like or float, optional
        Each day's ES, as a positive loss. It adds the three ES tests.
    other_levels : mapping, optional
        The VaR forecasts at further confidence levels, by level. It adds ``hurlin_tokpavi`` across all levels.
    simulations : int, default 0
        The chi-square p-values are rough when few violations are expected. A number such as 9,999 replaces each by a
        finite-sample one from that many simulated sequences. ``duration``, ``acerbi_szekely`` and ``mcneil_frey`` are
        always simulated, from 999 unless more are asked for; so is ``dynamic_quantile`` where fewer than 0.75
        violations are expected to follow another, and ``independence`` where fewer than ten are.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    Backtest
        The count of violations, the Basel traffic light, and each test's statistic and p-value.

    Raises
    ------
    InputError
        If a value is not finite, the days are out of order or do not match, or a forecast is negative on every day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> table = rk.forecast_risk(prices, book, "historical", days=250)
    >>> result = rk.backtest(table["pnl"], table["var"], confidence=0.99)
    >>> print(result.violations, result.zone, result.tests.loc["kupiec", "p_value"].round(2))
    5 yellow 0.16
    >>> result.passes, result.reason.partition(",")[0]
    (False, 'the violations cluster')
    """
    confidence, outcomes = check_confidence(confidence), checked_pnl(pnl)
    simulations = check_count(simulations, "simulations", 0, MAX_SIMULATIONS)
    others = {check_confidence(level): forecast for level, forecast in (other_levels or {}).items()}
    if confidence in others:
        raise InputError(f"other_levels repeats the confidence {confidence:g}.")
    limits = np.array([matched(forecast, "var", pnl, outcomes) for forecast in (var, *others.values())])
    losses, chances = -outcomes.to_numpy(), 1 - np.array([confidence, *others])
    hits, at_least = is_violation(outcomes.to_numpy(), limits), max(simulations, _USUAL_SIMULATIONS)

    rows = _violation_tests(hits, chances, limits[0], simulations, generator(seed, 0))
    rows["duration"] = _duration_test(hits[0], at_least, generator(seed, 1))
    reasons = dict(_UNDEFINED)
    if es is not None:
        shortfall = matched(es, "es", pnl, outcomes)
        rows |= dict.fromkeys(_ES_TESTS, TestResult())
        if ((shortfall > 0) & (shortfall >= limits[0])).all():
            tested, rng = (losses, limits[0], shortfall), generator(seed, 2)
            rows["acerbi_szekely"] = shortfalls.acerbi_szekely(*tested, chances[0], rng, at_least)
            rows["mcneil_frey"] = shortfalls.mcneil_frey(*tested, rng, at_least)
            reasons["kerkhof_melenberg"] = "needs an ES above the VaR on every day"
            if (shortfall > limits[0]).all():
                rows["kerkhof_melenberg"] = shortfalls.kerkhof_melenberg(*tested, confidence)
        else:
            reasons |= dict.fromkeys(_ES_TESTS, "needs an ES that is positive and no less than the VaR on every day")

    tests = pd.DataFrame(list(rows.values()), pd.Index(rows, name="test"), ["statistic", "p_value"], dtype=float)
    tests["note"] = [f"undefined: {reasons[name]}" if math.isnan(p) else "" for name, p in tests["p_value"].items()]
    forecasts = pd.DataFrame({"pnl": outcomes, "var": limits[0]})
    return Backtest(*count_violations(forecasts, confidence), tests, forecasts)


def _violation_tests(
    hits: Hits, chances: Array, var: Array, simulations: int, rng: np.random.Generator
) -> dict[str, TestResult]:
    """The tests of the number and the clustering of violations. ``hits`` is levels by days, the main level first."""
    chance, days, count = chances[0], hits.shape[1], int(hits[0].sum())
    rank = violations.dynamic_quantile(hits[:1], chance, var).rank[0]
    chi_squares: dict[str, tuple[Callable[[Hits], Any], float]] = {
        "kupiec": (lambda sample: violations.kupiec(sample[:, 0], chance), 1),
        "independence": (lambda sample: violations.independence(sample[:, 0]), 1),
        "conditional_coverage": (lambda sample: violations.conditional_coverage(sample[:, 0], chance), 2),
        "dynamic_quantile": (lambda sample: violations.dynamic_quantile(sample[:, 0], chance, var).statistic, rank),
    }
    if len(chances) > 1:
        freedom: float = violations.PORTMANTEAU_LAGS * len(chances) ** 2
        chi_squares["hurlin_tokpavi"] = (lambda sample: violations.portmanteau(sample, chances), freedom)

    # Where violations are seldom neighbours, chi-square makes the regression reject up to three times too often.
    names = chi_squares if simulations else ["dynamic_quantile"] * bool(days * chance**2 < 0.75)
    simulated: dict[str, list[Array]] = {name: [] for name in names}
    for size in batches(simulations or _USUAL_SIMULATIONS * len(names), days, BATCH_VALUES):
        sample = rng.random((size, 1, days)) < chances[:, None]  # one draw a day nests the levels' violations
        for name in names:
            simulated[name].append(chi_squares[name][0](sample))

    rows: dict[str, TestResult] = {}
    for name, (test, freedom) in chi_squares.items():
        value = float(test(hits[None])[0])
        p_value = simulated_p_value(value, np.concatenate(simulated[name])) if name in names else chdtrc(freedom, value)
        rows[name] = TestResult(value, p_value)
    if not simulations and count**2 < 10 * days:
        # Chi-square needs many neighbouring violations. Far too many in all must not be taken for clustering.
        rate = chance if bdtrc(count - 1, days, chance) > 0.05 else count / days

        def draw(size: int) -> Array:
            return violations.independence(rng.random((size, days)) < rate)

        value = rows["independence"].statistic
        rows["independence"] = TestResult(value, simulated_p_value(value, simulate(draw, _USUAL_SIMULATIONS, days)))
    z = float(binomial_z(count, days, chance))
    exact, normal = TestResult(float(count), bdtrc(count - 1, days, chance)), TestResult(z, ndtr(-z))
    return {"kupiec": rows["kupiec"], "binomial": exact, "binomial_normal": normal, **rows}


def _duration_test(hits: Hits, simulations: int, rng: np.random.Generator) -> TestResult:
    """Waits are whole days, so the statistic is not chi-square even in long samples. Shuffling the days is exact."""
    statistic = float(violations.duration(hits[None])[0])
    if math.isnan(statistic):
        return TestResult()
    days = len(hits)
    samples = simulate(lambda n: violations.duration(rng.permuted(np.tile(hits, (n, 1)), axis=1)), simulations, days)
    return TestResult(statistic, simulated_p_value(statistic, samples))
