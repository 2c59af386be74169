"""The adaptive and the fitted GARCH method, against risks that are known."""

import numpy as np
import pandas as pd
import pytest
from arch.univariate import SkewStudent
from scipy import stats

import riskkit as rk
from riskkit import methods
from riskkit.models.blend import Blend, next_averages

SHOCK = stats.t(6, scale=np.sqrt(4 / 6))
STOCKS = rk.data.load_prices("us_stocks")[["XOM", "KO"]].iloc[-1001:]
ABSOLUTE = {"shocks": "absolute"}


def garch(seed, days, alpha=0.05, gamma=0.08, beta=0.89):
    """Changes from a GJR model with t shocks, and each day's true volatility, with the next day's last."""
    changes, variances = SHOCK.rvs(days, np.random.default_rng(seed)), np.ones(days + 1)
    for day in range(days):
        changes[day] *= np.sqrt(variances[day])
        variances[day + 1] = 0.02 + (alpha + gamma * (changes[day] < 0)) * changes[day] ** 2 + beta * variances[day]
    return changes, np.sqrt(variances)


def levels(**changes):
    table = pd.DataFrame({name: np.r_[0, each].cumsum() for name, each in changes.items()})
    return table.set_axis(pd.bdate_range("2000", periods=len(table)))


def test_it_follows_a_spread_whose_legs_hide_its_volatility():
    spread, volatility = garch(0, 1600)
    common = 10 * np.random.default_rng(1).normal(size=1600)
    prices, truth = levels(A=common + spread, B=common), volatility[-601:-1] * SHOCK.ppf(0.99)
    errors = {}
    for name in ("adaptive", "filtered"):
        found = rk.forecast_risk(prices, {"A": 1, "B": -1}, name, window=1000, days=600, **ABSOLUTE)["var"]
        errors[name] = np.sqrt(np.mean(np.log(found / truth) ** 2))
    assert errors["adaptive"] < 0.12 < 0.2 < errors["filtered"]


def test_paths_continue_the_blends_own_recursion():
    series = garch(2, 300)[0]
    averages = Blend.fit(series).averages
    assert next_averages(averages[:, :-1], series) == pytest.approx(averages[:, 1:])


def test_ten_days_of_independent_normal_changes():
    prices = levels(A=np.random.default_rng(3).normal(size=5000))
    risk = rk.estimate_risk(prices, {"A": 1}, "adaptive", horizon=10, **ABSOLUTE)
    assert (risk.var, risk.es) == pytest.approx(np.sqrt(10) * np.array([2.326, 2.665]), rel=0.08)


def test_a_delta_hedged_straddle_follows_its_underlying():
    price = STOCKS["XOM"].iloc[-1]
    straddle = {rk.risk.Option("XOM", kind, strike=price, years=0.1, volatility=0.3): -100 for kind in ("call", "put")}
    book = straddle | {"XOM": -rk.risk.Book(straddle).greeks(STOCKS.iloc[-1])["delta"].sum(), "KO": 0.01}
    calm, wild = (STOCKS.copy() for _ in range(2))
    wild.iloc[-6:-1, 0] *= [1.06, 0.95, 1.05, 0.94, 1.06]
    before, after = (rk.estimate_risk(each, book, "adaptive").var for each in (calm, wild))
    assert after > 3 * before > 0


def test_a_short_history_falls_back_and_says_so():
    with pytest.warns(rk.RiskkitWarning, match="too few to adapt"):
        risk = rk.estimate_risk(STOCKS, {"XOM": 100}, "adaptive", window=60)
    assert risk.var == rk.estimate_risk(STOCKS, {"XOM": 100}, "filtered", window=60).var


@pytest.mark.parametrize(("family", "quantity"), [("gjr", 100), ("egarch", -100), ("garch", 100)])
def test_a_fitted_skewed_t_gives_the_quantile_and_tail_mean_of_archs(family, quantity):
    fit = rk.fit_garch(STOCKS["XOM"].diff().dropna() * quantity, family=family, dist="skewt")
    chances = np.r_[0.01, (np.arange(200_000) + 0.5) / 2e7]
    losses = -fit.params["mu"] - fit.forecast(1).iloc[0] * SkewStudent().ppf(chances, fit.params[["nu", "skew"]])
    risk = rk.estimate_risk(STOCKS, {"XOM": quantity}, methods.Garch(family, "skewt"), **ABSOLUTE)
    assert (risk.var, risk.es) == pytest.approx([losses[0], losses[1:].mean()], rel=1e-4)


def test_a_fitted_model_over_ten_days_has_contributions_and_errors():
    changes = np.random.default_rng(4).normal(size=(2, 5000)) * [[3], [4]]
    prices = levels(A=changes[0] - changes[0].mean(), B=changes[1] - changes[1].mean())
    risk = rk.estimate_risk(prices, {"A": 1, "B": 1}, methods.Garch(), horizon=10, **ABSOLUTE)
    assert risk.var == pytest.approx(5 * np.sqrt(10) * 2.326, rel=0.06)
    assert (risk.contributions["var"] / risk.var).tolist() == pytest.approx([0.36, 0.64], abs=0.02)
    assert 0 < risk.var_se < 0.02 * risk.var
