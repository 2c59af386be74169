"""The optimisers against plain cvxpy programmes, enumeration and brute force."""

import math
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import linprog

import riskkit as rk
from riskkit.portfolio.optimize.solvers.dual import Dual

OPTIMISERS = [rk.minimize_cvar, rk.minimize_var, rk.maximize_omega, rk.portfolio.minimize_variance]


def scenarios(count, assets, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(4, (count, 1)) * rng.uniform(0, 1, assets) + rng.standard_t(5, (count, assets))
    return pd.DataFrame(values + rng.uniform(0, 0.3, assets), columns=[f"a{number}" for number in range(assets)])


def random_problem(seed, counts=(8, 60, 400, 3000)):
    """Scenarios, keywords, and the same constraints written for cvxpy. A third are degenerate."""
    rng = np.random.default_rng(seed)
    table = scenarios(rng.choice(counts), rng.integers(2, 9), seed)
    table = [table, table, table.round(), table.assign(a0=table["a1"]), table.assign(a0=0.01), table][seed % 6]
    low, high, budget = [(0, 1, 1), (-1, 2, 1), (-3, 3, None), (-1, 1, 0), (0.05, None, 1)][rng.integers(5)]
    chances = rng.dirichlet(np.ones(len(table))) if rng.random() < 0.3 else None
    means = table.mean() if chances is None else chances @ table
    options = {"bounds": (low, high), "budget": budget, "probabilities": chances}
    if rng.random() < 0.5:
        options["groups"] = [(["a0", "a1"], None, 1), ({"a0": 1, "a1": -2}, -0.5, None)]
    if rng.random() < 0.6:
        options["min_return"] = means.mean() if budget else 0.1 * np.ptp(means)

    def constraints(x, scale=1):
        rows = (
            [x >= low * scale]
            + [x <= (high or 0) * scale] * bool(high)
            + [cp.sum(x) == (budget or 0) * scale] * (budget is not None)
        )
        rows += [x[0] + x[1] <= scale, x[0] - 2 * x[1] >= -0.5 * scale] * ("groups" in options)
        return rows + [means.to_numpy() @ x >= options.get("min_return", 0) * scale] * ("min_return" in options)

    return table, options, constraints, np.full(len(table), 1 / len(table)) if chances is None else chances


def least(objective, constraints):
    return cp.Problem(cp.Minimize(objective), constraints).solve(solver=cp.CLARABEL)


def meets(result, constraints):
    return all(np.max(row.violation()) < 1e-7 for row in constraints(cp.Constant(result.positions.to_numpy())))


@pytest.mark.parametrize("seed", range(60))
def test_cvar_matches_cvxpy(seed):
    table, options, constraints, chances = random_problem(seed)
    x, level, confidence = cp.Variable(table.shape[1]), cp.Variable(), [0.5, 0.9, 0.95, 0.999][seed % 4]
    expected = least(level + chances @ cp.pos(-table.to_numpy() @ x - level) / (1 - confidence), constraints(x))
    if expected == math.inf:
        with pytest.raises(rk.InfeasibleError):
            rk.minimize_cvar(table, confidence, **options)
        return
    result = rk.minimize_cvar(table, confidence, **options)
    assert result.objective == pytest.approx(expected, abs=1e-6)
    assert result.objective == pytest.approx(
        rk.expected_shortfall(table @ result.positions, confidence, probabilities=chances), abs=1e-12
    )
    assert result.gap == 0
    assert meets(result, constraints)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(60), 177, 297, 1158])  # a stalled simplex, 0 / 0, a return at its most
def test_omega_matches_cvxpy(seed):
    table, options, constraints, chances = random_problem(seed)
    y, scale, threshold = cp.Variable(table.shape[1]), cp.Variable(nonneg=True), [0, 0, 0.02, -0.1][seed % 4]
    excess = table.to_numpy() @ y - threshold * scale
    shortfall = least(chances @ cp.pos(-excess), [*constraints(y, scale), chances @ excess == 1])
    if shortfall == math.inf:  # there is no portfolio, or none above 1
        try:
            assert rk.maximize_omega(table, threshold, **options).objective <= 1
        except (rk.InfeasibleError, rk.SolverError) as error:
            assert "reach" in str(error) or "No portfolio" in str(error)  # noqa: PT017
        return
    for extra in ({}, {"constraints": lambda x: [cp.norm1(x) <= 100]}):
        result = rk.maximize_omega(table, threshold, **options, **extra)
        assert 1 / (result.objective - 1) == pytest.approx(shortfall, rel=1e-5, abs=1e-6)
        assert result.gap == 0
        assert meets(result, constraints)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_var_matches_enumeration(seed):
    table, options, constraints, chances = random_problem(seed, counts=(10, 13))
    x, kept = cp.Variable(table.shape[1]), cp.Parameter(len(table))
    programme = cp.Problem(cp.Minimize(cp.max(-table.to_numpy() @ x - 200 * (1 - kept))), constraints(x))
    allowed = [
        set(each)
        for size in range(8)
        for each in combinations(range(len(table)), size)
        if chances[list(each)].sum() < 0.2 - 1e-9
    ]
    values = []
    for dropped in (each for each in allowed if not any(each < other for other in allowed)):
        kept.value = np.array([row not in dropped for row in range(len(table))], dtype=float)
        values.append(programme.solve(solver=cp.CLARABEL))
    if min(values) == math.inf:
        with pytest.raises(rk.InfeasibleError):
            rk.minimize_var(table, 0.8, **options)
        return
    for extra in ({}, {"constraints": lambda x: [cp.norm1(x) <= 100]}):
        result = rk.minimize_var(table, 0.8, **options, **extra)
        assert result.objective == pytest.approx(min(values), abs=1e-6)
        assert result.optimal
        assert meets(result, constraints)
    barely = rk.minimize_var(table, 0.8, **options, effort=0.001)
    assert barely.bound - 1e-6 <= min(values) <= barely.objective + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_var_matches_a_big_m_programme(seed):
    table, low = scenarios(80, 5, seed).to_numpy(), [0, -0.5][seed % 2]
    x, level, dropped = cp.Variable(5), cp.Variable(), cp.Variable(80, boolean=True)
    rows = [-table @ x - level <= 30 * dropped, cp.sum(dropped) <= 5, cp.sum(x) == 1, x >= low, x <= 1]
    expected = cp.Problem(cp.Minimize(level), rows).solve(cp.HIGHS, mip_rel_gap=0)
    result = rk.minimize_var(table, 0.925, (low, 1), effort=0.01)  # so little annealing that the proof must find it
    assert (result.objective, result.gap) == (pytest.approx(expected, abs=1e-4), 0)


@pytest.mark.slow
def test_the_least_var_of_a_year_of_twelve_stocks_is_proven():
    assert rk.minimize_var(rk.data.simple_returns(rk.data.load_prices("us_stocks").iloc[-251:, :12])).optimal


@pytest.mark.slow
def test_var_is_unbounded_where_only_one_choice_of_scenarios_shows_it():
    table = scenarios(40, 4)
    table["a0"] = table["a1"] + np.where(np.arange(40) < 3, -0.05, 0.01)  # too mild a loss for the search to notice
    assert rk.minimize_cvar(table, 0.9, None).optimal
    with pytest.raises(rk.UnboundedError):
        rk.minimize_var(table, 0.9, None, effort=0.01)


@pytest.mark.slow
def test_an_unproven_var_says_so_repeats_and_beats_the_cvar_portfolio():
    table = scenarios(1000, 12)
    result, again = (rk.minimize_var(table, effort=0.1) for _ in range(2))
    assert result.positions.equals(again.positions)
    assert result.objective == pytest.approx(rk.value_at_risk(table @ result.positions, 0.95), abs=1e-14)
    assert (
        -math.inf < result.bound < result.objective < rk.value_at_risk(table @ rk.minimize_cvar(table).positions, 0.95)
    )
    assert result.gap > 0
    assert "best found" in repr(result)
    assert "optimal" not in repr(result)


def test_a_large_problem_matches_the_whole_programme():
    values = scenarios(20_000, 6).sort_values("a0").to_numpy()  # sorted, which the first guess must survive
    dual = linprog(  # a weight for each scenario, then the budget's price
        np.append(np.zeros(20_000), -1),
        A_ub=np.column_stack([values.T, np.ones(6)]),
        b_ub=np.zeros(6),
        A_eq=[np.append(np.ones(20_000), 0)],
        b_eq=[1],
        bounds=[(0, 1 / 1000)] * 20_000 + [(None, None)],
    )
    assert rk.minimize_cvar(values).objective == pytest.approx(-dual.fun, rel=1e-9)


@settings(max_examples=25)
@given(st.integers(-9, 9), st.integers(-6, 9), st.sampled_from(OPTIMISERS))
def test_units_do_not_matter(money, size, optimise):
    table, prices = scenarios(30, 3), pd.Series({"a2": 1e-3, "a0": 1.0, "a1": 1e4})
    plain = optimise(table, bounds=(0.1, 0.6), min_return=table.mean().mean())
    options = {
        "prices": prices,
        "bounds_in": "weights",
        "budget": 10.0**size,
        "min_return": table.mean().mean() * 10.0 ** (money + size),
    }
    scaled = optimise(table * prices * 10.0**money, bounds=(0.1, 0.6), **options)
    np.testing.assert_allclose((scaled.positions * prices / 10.0**size)[table.columns], plain.positions, atol=1e-4)


@pytest.mark.parametrize("optimise", OPTIMISERS)
def test_probabilities_act_like_repeated_scenarios_and_bounds_match_by_label(optimise):
    table, repeats = scenarios(25, 3), np.arange(25) % 3
    by_side, by_asset = (
        ({"a2": 0.3, "a0": 0, "a1": 0}, {"a0": 0.2}),
        {"a1": (0, None), "a2": (0.3, None), "a0": (0, 0.2)},
    )
    weighted = optimise(table, bounds=by_side, probabilities=pd.Series(repeats / repeats.sum())[::-1])
    assert weighted.objective == pytest.approx(
        optimise(table.loc[table.index.repeat(repeats)], bounds=by_asset).objective, rel=1e-6
    )


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e12])
def test_a_huge_bound_is_as_good_as_none_for_omega(huge):
    table = rk.data.simple_returns(rk.data.load_prices("us_stocks").tail(1000))
    best = rk.maximize_omega(table).objective
    assert rk.maximize_omega(table, bounds=(0, huge), groups=None).objective == pytest.approx(best)
    assert rk.maximize_omega(table, -0.01, (0, huge), None).objective == math.inf
    assert rk.maximize_omega(table, 1e-4, (0, huge), None, min_return=1e-4).objective == pytest.approx(best)


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e12])
def test_a_huge_bound_is_as_good_as_none_for_cvar_unless_it_binds(huge):
    table = scenarios(3000, 6)
    free = rk.minimize_cvar(table, 0.5, bounds=None).objective
    assert rk.minimize_cvar(table, 0.5, bounds=(-huge, huge)).objective == pytest.approx(free, rel=1e-9)
    gaining = table + 3 * table.std() * [1, 0, 1, 0, 0, 0]
    small = rk.minimize_cvar(gaining, bounds=(-1, 1), budget=None).objective
    assert small < 0
    assert rk.minimize_cvar(gaining, bounds=(-huge, huge), budget=None).objective == pytest.approx(huge * small)


def trades(x, size):
    bought, sold = cp.Variable(6, nonneg=True), cp.Variable(6, nonneg=True)
    return [cp.sum(bought + sold) <= 0.2 * size, x - size / 6 == bought - sold]


IN_MONEY = {
    "turnover": lambda x, size: [cp.norm1(x - size / 6) <= 0.2 * size],
    "turnover in weights": lambda x, size: [cp.sum(cp.abs(x / size - 1 / 6)) <= 0.2],
    "own variables": trades,
    "tracking error": lambda x, size: [cp.quad_form(x - size / 6, np.eye(6) + 1) <= (0.1 * size) ** 2],
    "squares": lambda x, size: [cp.sum(cp.square(x)) <= 0.18 * size**2],
    "signs": lambda x, size: [cp.NonNeg(x[0] - 0.3 * size), cp.Zero(x[1] - x[2])],
    "entropy": lambda x, size: [cp.sum(cp.entr(x / size)) >= 1.75],
    "cone": lambda x, size: [cp.SOC(cp.Constant(0.42 * size), x)],
}


@pytest.mark.parametrize("size", [1e-6, 1e6, 1e9])
@pytest.mark.parametrize("name", IN_MONEY)
def test_cvxpy_constraints_hold_in_any_unit_of_money(name, size):
    table, x, level = scenarios(200, 6), cp.Variable(6, nonneg=True), cp.Variable()
    shortfall = level + cp.sum(cp.pos(-table.to_numpy() @ x - level)) / 10
    best = cp.Problem(cp.Minimize(shortfall), [cp.sum(x) == 1, *IN_MONEY[name](x, 1)]).solve(cp.CLARABEL)

    def solved(optimiser, size):
        return optimiser(table, bounds=(0, size), budget=size, constraints=lambda x: IN_MONEY[name](x, size)).objective

    assert solved(rk.minimize_cvar, size) / size == pytest.approx(best, rel=1e-6)
    assert solved(rk.maximize_omega, size) == pytest.approx(solved(rk.maximize_omega, 1), rel=1e-6)


@pytest.mark.parametrize(("size", "bounds"), [(1e9, None), (1, (-1e12, 1e12))])
def test_a_cvxpy_constraint_alone_may_set_the_size(size, bounds):
    def gaining(size, bounds):
        return rk.minimize_cvar(
            scenarios(200, 6) + [6, 0] * 3, 0.95, bounds, 0, constraints=lambda x: [cp.norm1(x) <= size]
        )

    assert gaining(size, bounds).objective / size == pytest.approx(gaining(1, (-1, 1)).objective, rel=1e-6)
    assert gaining(size, bounds).objective < 0


def test_a_multiple_of_a_matrix_product_is_not_pinned_to_zero():
    table, betas = scenarios(200, 6), np.array([[1, -1, 0, 0, 0, 0], [0, 0, 1, 0, -1, 0]])
    groups = [(dict(zip(table, row, strict=True)), -0.05, 0.05) for row in betas]
    found = rk.minimize_cvar(table, constraints=lambda x: [cp.abs(2 * (betas @ x)) <= 0.1])
    assert found.objective == pytest.approx(rk.minimize_cvar(table, groups=groups).objective, rel=1e-8)


def test_a_constraint_that_cannot_be_rescaled_is_refused():
    with pytest.raises(rk.InputError, match="Divide them by their usual size"):
        rk.minimize_cvar(scenarios(50, 6), 0.9, (0, 1e9), 1e9, constraints=lambda x: [cp.sum(cp.huber(x)) <= 1e10])


@pytest.mark.parametrize("huge", [1e8, 1e12])
def test_a_bound_that_cannot_bind_does_not_set_the_scale(huge):
    table, everything = scenarios(12, 20), [(list(scenarios(12, 20)), None, 1)]
    free, loose = (rk.minimize_cvar(table, bounds=(-0.2, most), budget=0) for most in (None, huge))
    assert (loose.objective, loose.positions.sum()) == pytest.approx((free.objective, 0), abs=1e-9)
    free, loose = (
        rk.maximize_omega(scenarios(200, 20), 0.01, (0, most), None, groups=everything) for most in (1, huge)
    )
    assert loose.objective == pytest.approx(free.objective)


@pytest.mark.parametrize("tiny", [1e-8, 1e-10, 1e-12])
def test_an_almost_riskless_asset_is_as_good_as_cash(tiny):
    table = scenarios(200, 6)
    for optimiser, first in ((rk.minimize_cvar, 0.95), (rk.maximize_omega, 0.01)):
        cash, almost = (optimiser(table.assign(cash=each), first, (0, 0.5), 1, 0.05) for each in (0, tiny))
        assert (almost.objective, almost.positions.sum()) == pytest.approx((cash.objective, 1))


def test_an_arbitrage_is_found_without_a_column_for_every_scenario(monkeypatch):
    table, added, add = scenarios(20_000, 6), [], Dual.add
    table["a0"] = table["a1"] + 0.1 * table["a2"].abs()
    monkeypatch.setattr(Dual, "add", lambda dual, pnl, weights: (added.append(len(pnl)), add(dual, pnl, weights)))
    with pytest.raises(rk.UnboundedError):
        rk.minimize_cvar(table, bounds=None)
    assert sum(added) < len(table) / 2


def test_the_least_cvar_may_be_all_cash_where_every_scenario_ties():
    safest = rk.minimize_cvar(scenarios(3000, 4).assign(cash=1e-4))
    assert (safest.positions["cash"], safest.objective) == pytest.approx((1, -1e-4))


def test_a_pair_for_each_of_two_assets_is_not_taken_for_lower_and_upper():
    with pytest.raises(rk.InputError, match="a dict of such pairs"):
        rk.minimize_cvar(scenarios(50, 2), bounds=[(0, 0.3), (0.5, 1)])


def test_a_turnover_limit_may_be_written_in_cvxpy():
    table, held = scenarios(300, 5), np.array([1.0, 0, 0, 0, 0])
    x, level = cp.Variable(5), cp.Variable()
    expected = least(
        level + cp.sum(cp.pos(-table.to_numpy() @ x - level)) / 15, [x >= 0, cp.sum(x) == 1, cp.norm1(x - held) <= 0.4]
    )
    turnover = {"constraints": lambda x: [cp.norm1(x - held) <= 0.4]}
    assert rk.minimize_cvar(table, **turnover).objective == pytest.approx(expected, abs=1e-6)
    for optimise in OPTIMISERS:
        assert abs(optimise(table[:60], **turnover).positions - held).sum() <= 0.4 + 1e-6


def test_minimum_variance_has_its_closed_form():
    table = scenarios(200, 5)
    direction = np.linalg.solve(table.cov(ddof=0), np.ones(5))
    result = rk.portfolio.minimize_variance(table, bounds=None)
    np.testing.assert_allclose(result.positions, direction / direction.sum(), atol=1e-4)
    assert result.objective == pytest.approx(1 / direction.sum())


def test_the_frontier_is_convex_and_ends_on_the_best_asset():
    table = scenarios(500, 5)
    frontier = rk.portfolio.cvar_frontier(table, points=8)
    assert frontier.table["cvar"][0] == pytest.approx(rk.minimize_cvar(table).objective)
    assert (np.diff(frontier.table["cvar"], 2) > -1e-9).all()
    assert frontier.positions.iloc[-1][table.mean().idxmax()] == pytest.approx(1)


class TestOmegaAtItsEdges:
    @pytest.mark.parametrize("bounds", [(0, 1), (0.1, 0.6), (-0.5, 1.5)])
    def test_where_no_portfolio_exceeds_one(self, bounds):
        table, steps = scenarios(100, 3), np.linspace(*bounds, 101)
        grid = np.array(
            [(a, b, 1 - a - b) for a in steps for b in steps if bounds[0] - 1e-9 <= 1 - a - b <= bounds[1] + 1e-9]
        )
        result = rk.maximize_omega(table, 1.5, bounds)
        assert result.objective == pytest.approx(rk.risk.omega_ratio(table @ grid.T, 1.5).max())
        assert result.objective < 1
        assert result.optimal

    def test_a_crash_in_which_nothing_beats_the_threshold(self):
        returns = rk.data.simple_returns(rk.data.load_prices("us_stocks")).loc["2008"]
        pairs = pd.DataFrame({pair: returns[list(pair)].mean(axis=1) for pair in combinations(returns, 2)})
        result = rk.maximize_omega(returns, 0.001, (0, 0.5))
        assert (
            result.objective == pytest.approx(rk.risk.omega_ratio(pairs, 0.001).max()) == pytest.approx(0.96751, 1e-5)
        )
        assert result.optimal

    @pytest.mark.parametrize("seed", range(6))
    @pytest.mark.parametrize("most_corners", [15, 4000])
    def test_the_bound_holds_however_few_corners_are_tried(self, seed, most_corners, monkeypatch):
        monkeypatch.setattr("riskkit.portfolio.optimize.omega_corners._MOST_CORNERS", most_corners)
        table = scenarios(60, 12, seed)
        corners = np.array([np.isin(range(12), held) / 4 for held in combinations(range(12), 4)])
        best = rk.risk.omega_ratio(table @ corners.T, 0.9).max()
        result = rk.maximize_omega(table, 0.9, (0, 0.25))
        assert result.objective - 1e-9 <= best <= result.bound + 1e-9
        assert result.optimal or most_corners == 15

    def test_a_portfolio_that_never_loses(self):
        table = pd.DataFrame({"a": [3, -1, 2], "b": [-1, 3, 0.5], "c": [9, 9, -30]})
        result = rk.maximize_omega(table)
        assert (result.objective, result.gap) == (math.inf, 0)
        assert (table @ result.positions > 0).all()
        assert "never below" in result.note

    def test_the_size_when_only_the_direction_is_fixed(self):
        table = scenarios(300, 4)
        boxed, free = (rk.maximize_omega(table, bounds=bounds, budget=None) for bounds in ((-3, 3), None))
        required = rk.maximize_omega(table, bounds=None, budget=None, min_return=50)
        assert boxed.objective == pytest.approx(free.objective) == pytest.approx(required.objective)
        assert (abs(boxed.positions).max(), abs(free.positions).sum(), required.expected_return) == pytest.approx(
            (3, 1, 50)
        )

    def test_a_best_that_is_only_approached(self):
        with pytest.raises(rk.UnboundedError, match="without limit"):
            rk.maximize_omega(scenarios(300, 4), 0.1, bounds=None, budget=None)


@pytest.mark.parametrize("optimise", OPTIMISERS[:3])
@pytest.mark.parametrize("extra", [{}, {"constraints": lambda x: [x[2] <= 1]}])
def test_an_arbitrage_is_unbounded(optimise, extra):
    table = scenarios(400, 3)
    with pytest.raises(rk.UnboundedError):
        optimise(table.assign(a0=table["a1"] + 0.1), bounds=None, **extra)


@pytest.mark.parametrize("optimise", OPTIMISERS)
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"min_return": 9}, rk.InfeasibleError, "the most that the other constraints allow is 2.5"),
        ({"min_return": 2.4, "constraints": lambda x: [x[1] <= 0.5]}, rk.InfeasibleError, "allow is 1.75"),
        ({"bounds": (0, 0.3)}, rk.InfeasibleError, "upper bounds add up to less than the budget"),
        ({"bounds": (1, 0)}, rk.InfeasibleError, "No position in A"),
        ({"groups": [(["A", "B"], 2, None)]}, rk.InfeasibleError, "No portfolio meets"),
        ({"groups": [(["a"], 0, 1)]}, rk.InputError, "did you mean 'A'"),
        ({"groups": ["A", 0, 1]}, rk.InputError, "Each group is"),
        ({"bounds": (0, [1, 1, 1])}, rk.InputError, "one for each asset"),
        ({"bounds": {"A": (0, 1)}}, rk.InputError, "bounds lacks B"),
        ({"bounds": (np.nan, 1)}, rk.InputError, "NaN"),
        ({"bounds_in": "weights", "budget": None}, rk.InputError, "the budget must be"),
        ({"probabilities": [0.5, 0.4]}, rk.InputError, "they sum to 0.9"),
        ({"probability": [0.5, 0.5]}, rk.InputError, "did you mean 'probabilities'"),
        ({"constraints": [1]}, rk.InputError, "is a function"),
        ({"constraints": lambda x: [cp.norm1(x) >= 1]}, rk.InputError, "not convex"),
    ],
)
def test_bad_constraints_are_refused(optimise, options, error, message):
    with pytest.raises(error, match=message):
        optimise(pd.DataFrame({"A": [3, -1], "B": [-1, 6]}), **options)


@pytest.mark.parametrize("optimise", [rk.minimize_cvar, rk.maximize_omega, rk.portfolio.minimize_variance])
@pytest.mark.parametrize("seed", range(4))
def test_far_bounds_beside_cvxpy_constraints_give_what_the_linear_route_does(optimise, seed):
    rng, returns = np.random.default_rng(seed), rk.data.simple_returns(rk.data.load_prices("us_stocks").iloc[-900:, :6])
    scenarios = returns.iloc[rng.choice(len(returns), 120, replace=False)] + rng.normal(0, 0.001, 6)
    limits, order = {"bounds": (0, 1e7), "budget": None, "min_return": 1e-3}, ({"AAPL": 1, "AMD": -1}, None, 0)
    conic = optimise(scenarios, constraints=lambda x: [x[0] <= x[1], cp.norm2(x[:2]) <= 1e8], **limits)
    assert conic.objective == pytest.approx(optimise(scenarios, groups=[order], **limits).objective, rel=1e-6)
