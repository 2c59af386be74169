"""Random mixes of the limits of practice, at any budget, against plain cvxpy programmes at a budget of 1."""

import math
from dataclasses import dataclass
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import riskkit as rk

pytestmark = pytest.mark.slow

OPTIMISERS = [rk.minimize_cvar, rk.minimize_var, rk.maximize_omega, rk.portfolio.minimize_variance]
OWN = {
    "linear": lambda x, size: [x[0] - x[1] <= 0.1 * size, cp.sum(x[:2]) >= 0.1 * size],
    "norm": lambda x, size: [cp.norm1(x) <= 1.3 * size],
    "largest": lambda x, size: [cp.sum_largest(x, 2) <= 0.9 * size],
    "cone": lambda x, size: [cp.norm2(x) <= 0.7 * size],
    "squares": lambda x, size: [cp.sum_squares(x - 0.2 * size) <= 0.33 * size**2],
}


def returns(count, assets, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(4, (count, 1)) * rng.uniform(0, 1, assets) + rng.standard_t(5, (count, assets))
    return pd.DataFrame((values + rng.uniform(-0.1, 0.3, assets)) / 100).add_prefix("a")


@dataclass
class Mix:
    """A problem in weights. The optimisers get it at a budget of ``size``, and perhaps in quantities at some prices."""

    table: pd.DataFrame
    limits: dict
    size: float
    prices: pd.Series | None

    @classmethod
    def draw(cls, seed, counts=(6, 40, 300, 1500)):
        rng = np.random.default_rng(seed)
        table = returns(rng.choice(counts), assets := rng.integers(3, 8), seed)
        table = [table, table.round(2), table.assign(a0=table["a1"]), table.assign(a2=1e-4), table, table][seed % 6]
        sides = [((0, 1), 1), ((-0.5, 0.6), 1), ((None, None), 1), ((-1, 1), 0), ((None, None), None), ((0, 0.4), 1)]
        bounds, budget = sides[rng.integers(len(sides))]
        current = rng.dirichlet(np.ones(assets)) * rng.choice([1, 1, 0.9]) + rng.choice([0, 0.2]) * rng.normal(
            size=assets
        )
        optional = {
            "max_turnover": rng.uniform(0, 1.5),
            "costs": rng.uniform(0, 0.002, assets if rng.random() < 0.5 else None),
            "max_gross": rng.uniform(0.9, 2),
            "expected_returns": rng.normal(0.001, 0.002, assets),
            "min_return": rng.uniform(-0.001, 0.002),
            "probabilities": rng.dirichlet(np.ones(len(table))),
            "own": rng.choice(list(OWN)),
        }
        limits = {name: value for name, value in optional.items() if rng.random() < 0.4}
        prices = pd.Series(10 ** rng.uniform(-1, 3, assets), table.columns) if budget and rng.random() < 0.3 else None
        return cls(
            table, {"bounds": bounds, "budget": budget, "current": current} | limits, 10.0 ** rng.integers(10), prices
        )

    @property
    def chances(self):
        return self.limits.get("probabilities", np.full(len(self.table), 1 / len(self.table)))

    def run(self, optimiser, *arguments, **more):
        limits, size = dict(self.limits), self.size
        prices = np.ones(self.table.shape[1]) if self.prices is None else self.prices.to_numpy()
        if own := limits.pop("own", None):
            limits["constraints"] = lambda x: OWN[own](cp.multiply(prices, x), size)
        factors = {"budget": size, "min_return": size, "current": size / prices, "expected_returns": prices}
        if self.prices is None:
            limits["bounds"] = tuple(None if each is None else each * size for each in limits["bounds"])
            factors |= {"max_turnover": size, "max_gross": size}
        else:
            limits |= {"prices": self.prices, "bounds_in": "weights"}
        limits |= {name: limits[name] * each for name, each in factors.items() if limits.get(name) is not None}
        result = optimiser(self.table * prices, *arguments, **limits, **more)
        weights = cp.Constant(result.positions.to_numpy() * prices / size)
        slack = 1e-5 * max(1, abs(weights.value).max())
        assert all(np.max(row.violation()) < slack for row in self.rows(weights))
        assert result.cost / size == pytest.approx(self.cost(weights).value, abs=1e-12)
        return result

    def cost(self, x):
        return cp.sum(cp.multiply(self.limits.get("costs", 0), cp.abs(x - self.limits["current"])))

    def pnl(self, x):
        return 100 * (self.table.to_numpy() @ x - self.cost(x))

    def mean(self, x):
        return 100 * (self.limits.get("expected_returns", self.chances @ self.table.to_numpy()) @ x - self.cost(x))

    def cvar(self, x):
        level = cp.Variable()
        return level + self.chances @ cp.pos(-self.pnl(x) - level) / 0.1

    def rows(self, x):
        limits = self.limits | dict(zip(("low", "high"), self.limits["bounds"], strict=True))
        rows = {
            "low": lambda low: [x >= low],
            "high": lambda high: [x <= high],
            "budget": lambda budget: [cp.sum(x) == budget],
            "max_turnover": lambda most: [cp.norm1(x - limits["current"]) <= most],
            "max_gross": lambda most: [cp.norm1(x) <= most],
            "min_return": lambda least: [self.mean(x) >= 100 * least],
            "own": lambda own: OWN[own](x, 1),
        }
        return [row for name, state in rows.items() if limits.get(name) is not None for row in state(limits[name])]

    def least(self, objective, more=lambda x: []):
        """The optimum in percent: infinity if there is no portfolio, and minus infinity if there is no least."""
        x = cp.Variable(self.table.shape[1])
        possible = cp.Problem(cp.Minimize(0 * cp.sum(x)), self.rows(x) + more(x))
        if possible.solve(cp.CLARABEL) == math.inf:
            return math.inf
        return cp.Problem(cp.Minimize(objective(x)), self.rows(x) + more(x)).solve(cp.CLARABEL)

    def check(self, expected, figure, optimiser, *arguments, **more):
        if math.isinf(expected):
            with pytest.raises(rk.InfeasibleError if expected > 0 else rk.UnboundedError):
                self.run(optimiser, *arguments, **more)
        else:
            result = self.run(optimiser, *arguments, **more)
            assert 100 * figure(result.objective) / self.size == pytest.approx(expected, rel=1e-5, abs=2e-6)
            assert result.optimal


def least_cvar_matches(seed):
    mix = Mix.draw(seed)
    mix.check(mix.least(mix.cvar), float, rk.minimize_cvar, 0.9)


def most_return_matches(seed):
    mix, cap = Mix.draw(seed), [0.005, 0.015, 0.02, 0.04, 1][seed % 5]
    expected = mix.least(lambda x: -mix.mean(x), lambda x: [mix.cvar(x) <= 100 * cap])
    mix.check(expected, lambda mean: -mean, rk.portfolio.maximize_return, cap * mix.size, 0.9)


def least_variance_matches(seed):
    mix = Mix.draw(seed)
    centred = 100 * (mix.table - mix.chances @ mix.table).to_numpy() * np.sqrt(mix.chances)[:, None]
    mix.check(mix.least(lambda x: cp.norm2(centred @ x)), math.sqrt, rk.portfolio.minimize_variance)


def omega_cannot_be_beaten(seed):
    """No portfolio has a better Omega exactly if none has a mean excess above Omega - 1 times its mean shortfall."""
    mix, threshold = Mix.draw(seed, counts=(40, 300, 1500)), [0, 0.0005, -0.001, 0.004][seed % 4]
    mix.limits.setdefault("max_gross", 3)
    if mix.least(cp.sum) == math.inf:
        return mix.check(math.inf, float, rk.maximize_omega, threshold * mix.size)
    result = mix.run(rk.maximize_omega, threshold * mix.size)

    def shortfall_less_excess(x):
        shortfall = mix.chances @ cp.pos(100 * threshold - mix.pnl(x))
        return shortfall - (mix.chances @ mix.pnl(x) - 100 * threshold) / max(result.objective - 1, 1e-3)

    assert mix.least(shortfall_less_excess) > -1e-5
    assert result.optimal or result.objective < result.bound <= 1
    return None


def least_var_matches(seed):
    mix = Mix.draw(seed, counts=(6, 9))
    mix.limits.pop("probabilities", None)
    kept = combinations(range(len(mix.table)), len(mix.table) - 1)  # at 80%, VaR is the second worst of these few
    expected = min(mix.least(lambda x, rows=rows: cp.max(-mix.pnl(x)[list(rows)])) for rows in kept)
    mix.check(expected, float, rk.minimize_var, 0.8)


def few_assets_match(seed):
    mix, most = Mix.draw(seed, counts=(6, 40, 300)), 2 + seed % 2
    assets = mix.table.shape[1]
    left_out = [list(each) for each in combinations(range(assets), assets - most)]
    expected = min(mix.least(mix.cvar, lambda x, out=out: [x[out] == 0] if out else []) for out in left_out)
    mix.check(expected, float, rk.minimize_cvar, 0.9, max_assets=most)


@pytest.mark.parametrize(
    "matches", [least_cvar_matches, most_return_matches, least_variance_matches, omega_cannot_be_beaten]
)
@settings(max_examples=50)
@given(st.integers(0, 10**6))
def test_any_mix_of_limits_at_any_budget(matches, seed):
    matches(seed)


@pytest.mark.parametrize("matches", [least_var_matches, few_assets_match])
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_any_mix_of_limits_with_an_integer_choice(matches, seed):
    matches(seed)


def test_four_of_fifteen_assets_are_those_of_an_integer_programme():
    table = returns(1000, 15)

    def four(x):
        held = cp.Variable(15, boolean=True)
        return [x <= held, cp.sum(held) <= 4]

    chosen = rk.minimize_cvar(table, max_assets=4)
    assert (np.count_nonzero(chosen.positions), chosen.gap, chosen.binding[0]) == (4, 0, "max_assets")
    assert chosen.objective == pytest.approx(rk.minimize_cvar(table, constraints=four).objective, rel=1e-7)


@pytest.mark.parametrize(
    "optimise", [*OPTIMISERS, lambda table, **limits: rk.portfolio.maximize_return(table, 0.03, **limits)]
)
def test_every_objective_chooses_the_best_pair(optimise):
    table = returns(40, 4, 3)
    objectives = sorted(optimise(table[list(pair)]).objective for pair in combinations(table, 2))
    chosen = optimise(table, max_assets=2)
    assert chosen.objective == pytest.approx(objectives[0 if "Va" in chosen.measure else -1], rel=1e-6)
    assert chosen.optimal


def test_a_search_that_is_cut_short_says_how_far_off_it_may_be(monkeypatch):
    table = returns(300, 15)
    best = rk.minimize_cvar(table, max_assets=4).objective
    monkeypatch.setattr("riskkit.portfolio.optimize.selection._MOST_SOLVES", 5)
    hurried = rk.minimize_cvar(table, max_assets=4)
    assert hurried.bound < best <= hurried.objective + 1e-12
    assert hurried.gap == pytest.approx(1 - hurried.bound / hurried.objective)


@pytest.mark.parametrize("optimise", OPTIMISERS)
def test_a_result_lists_its_trades_their_cost_and_the_limits_that_bind(optimise):
    table, held = returns(60, 4), {"a3": 0.9, "a0": 0.1}
    result = optimise(table, current=held, max_turnover=0.1, costs=0.0001, max_gross=2)
    assert (result.positions - result.trades).to_dict() == pytest.approx({"a1": 0, "a2": 0} | held)
    assert (result.turnover, result.cost) == pytest.approx((0.1, 0.00001), rel=1e-5)
    assert result.expected_return == pytest.approx((table @ result.positions).mean() - result.cost)
    assert [name for name in result.binding if "bound" not in name] == ["max_turnover"]
    assert "max_turnover" in repr(result)


def test_a_high_enough_cost_stops_all_trading():
    held = pd.Series([0.1, 0.2, 0.3, 0.4], returns(60, 4).columns)
    assert not rk.minimize_cvar(returns(60, 4), current=held, costs=0.5).trades.any()


def test_the_frontier_keeps_the_limits_and_meets_the_most_return_under_each_of_its_risks():
    table, limits = returns(800, 6), {"current": 1 / 6, "max_turnover": 0.5, "costs": 0.0002}
    frontier = rk.portfolio.cvar_frontier(table, points=5, **limits).table
    assert frontier["turnover"].max() == pytest.approx(0.5)
    for _, point in frontier.iterrows():
        best = rk.portfolio.maximize_return(table, point["cvar"], **limits)
        assert (best.objective, best.binding[0]) == (pytest.approx(point["expected_return"], rel=1e-3), "max_cvar")


@pytest.mark.parametrize(
    ("limits", "error", "message"),
    [
        (
            {"current": {"a0": 1}, "max_turnover": 0.5, "bounds": (0, 0.4), "max_gross": 3},
            rk.InfeasibleError,
            "the upper bounds and max_turnover cannot hold together. .* need a max_turnover of at least 1.2",
        ),
        ({"max_gross": 0.8}, rk.InfeasibleError, "the budget and max_gross cannot .* a max_gross of at least 1"),
        ({"max_assets": 2, "bounds": (0, 0.4)}, rk.InfeasibleError, "upper bounds, the budget and max_assets cannot"),
        ({"max_assets": 2, "bounds": (0.1, 1)}, rk.InfeasibleError, "the lower bounds and max_assets cannot"),
        ({"current": 0.25, "max_turnover": 0, "min_return": 0.0002}, rk.InfeasibleError, "conflicts with max_turnover"),
        (
            {"groups": [(["a0"], 0.3, None)], "constraints": lambda x: [x[0] <= 0]},
            rk.InfeasibleError,
            "group 1 and con",
        ),
        ({"max_turnover": 1}, rk.InputError, "needs current"),
        ({"current": {"a9": 1}}, rk.InputError, "lacks a9"),
        ({"current": [1, 0]}, rk.InputError, "current has 2 values"),
        ({"costs": -0.1}, rk.InputError, "cannot be negative"),
        ({"costs": {"a0": 0.01}}, rk.InputError, "costs lacks a1"),
        ({"expected_returns": [0, 0, 0, np.nan]}, rk.InputError, "NaN"),
        ({"max_assets": 0}, rk.InputError, "whole number"),
    ],
)
@pytest.mark.parametrize("optimise", OPTIMISERS)
def test_limits_that_conflict_or_make_no_sense_are_named(optimise, limits, error, message):
    with pytest.raises(error, match=message):
        optimise(returns(30, 4), **limits)


@pytest.mark.parametrize("far", [1e4, 1e9, 1e12])
def test_a_far_cap_is_as_good_as_none_unless_it_binds(far):
    table, limits = returns(1000, 6), {"current": 1 / 6, "max_turnover": 0.3, "costs": 0.0001}
    most = rk.portfolio.cvar_frontier(table, points=2, **limits).table["expected_return"].iloc[-1]
    assert rk.portfolio.maximize_return(table, far, **limits).objective == pytest.approx(most)
    hedged, free = (rk.portfolio.maximize_return(table, far, bounds=None, budget=budget) for budget in (0, 1))
    assert free.objective == pytest.approx(hedged.objective, rel=1e-4)


def test_a_cap_out_of_reach_gives_the_least_cvar():
    table = returns(200, 4)
    with pytest.raises(rk.InfeasibleError, match=f"allow is {rk.minimize_cvar(table).objective:.6g}"):
        rk.portfolio.maximize_return(table, 0.001)


def test_an_answer_that_breaks_a_limit_is_never_returned(monkeypatch):
    monkeypatch.setattr("riskkit.portfolio.optimize.problem.Problem.positions", lambda *_: np.array([1.0, 0, 0, 0]))
    with pytest.raises(rk.SolverError, match="breaks max_turnover"):
        rk.minimize_cvar(returns(30, 4), current=0.25, max_turnover=0.1)
    with pytest.raises(rk.SolverError, match="breaks constraint 1"):
        rk.minimize_cvar(returns(30, 4), constraints=lambda x: [cp.norm2(x) <= 0.6])


def test_the_error_of_a_change_is_its_spread_over_independent_samples():
    before, after = pd.Series({"a0": 0.5, "a1": 0.5}), pd.Series({"a0": 0.6, "a1": 0.4})
    draws = np.random.default_rng(0).standard_normal((60, 4000, 2))
    found = pd.DataFrame(
        rk.portfolio.compare(before, after, pd.DataFrame(each).add_prefix("a"), cost=0.1).loc["cvar"] for each in draws
    )
    assert found["change"].mean() == pytest.approx(2.0627 * (0.52**0.5 - 0.5**0.5) + 0.1, abs=0.004)
    assert found["error"].mean() == pytest.approx(found["change"].std(), rel=0.3)
