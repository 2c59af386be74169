import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import riskkit as rk
from riskkit import methods

PRICES = rk.data.load_prices("us_stocks", "sp500").loc["2008":"2010", ["XOM", "JPM", "KO", "CVX", "SP500"]]
HELD = pd.Series({"KO": 100.0, "XOM": 200, "JPM": -50})
RETURNS = PRICES.pct_change()[1:]
VALUES = HELD * PRICES.iloc[-1][HELD.index]
PNL = RETURNS[HELD.index] @ VALUES


def var(held, method="normal"):
    return rk.estimate_risk(PRICES, held, method).var


def test_marginal_and_incremental_risk_by_brute_force():
    table = methods.position_risk(PRICES, HELD, method="normal", most=2)
    assert list(table.index) == ["XOM", "KO", "JPM"]
    for name in HELD.index:
        more = HELD.add(pd.Series({name: 1e-4}), fill_value=0)
        assert table.loc[name, "marginal"] == pytest.approx((var(more) - var(HELD)) / 1e-4, rel=1e-5)
    expected = [var(HELD) - var(HELD.drop(name)) for name in ("XOM", "KO")]
    np.testing.assert_allclose(table["incremental"], [*expected, np.nan])


def test_the_best_hedge_against_a_search_over_every_asset():
    def hedged(name):
        return optimize.minimize_scalar(lambda size: var(HELD.add(pd.Series({name: size}), fill_value=0)))

    best, table = {name: hedged(name) for name in PRICES}, methods.best_hedges(PRICES, HELD, method="normal")
    assert list(table.index) == sorted(best, key=lambda name: best[name].fun)
    np.testing.assert_allclose(
        table[["quantity", "var"]], [(best[name].x, best[name].fun) for name in table.index], 1e-5
    )
    assert list(methods.best_hedges(PRICES, HELD, ["SP500"]).index) == ["SP500"]


@pytest.mark.parametrize(("method", "theory"), [("normal", 1.645 / np.sqrt(2)), ("historical", 0.2179 / 0.1031)])
def test_the_sampling_error_on_normal_changes(method, theory):
    samples = np.random.default_rng(0).standard_normal((20, 1001, 1)).cumsum(axis=1)
    options = {"method": method, "confidence": 0.95, "shocks": "absolute"}
    errors = [methods.sampling_error(pd.DataFrame(each), {0: 1}, **options)["var"] for each in samples]
    assert np.mean(errors) == pytest.approx(theory / np.sqrt(1000), rel=0.15)


def test_the_worst_periods_and_named_ones_by_brute_force():
    assert methods.worst_periods(PRICES, HELD, count=3)["loss"].tolist() == pytest.approx((-PNL).nlargest(3).tolist())
    weekly, weeks = -PRICES.pct_change(5)[HELD.index] @ VALUES, methods.worst_periods(PRICES, HELD, 5)
    assert weeks["last"][0] == weekly.idxmax()
    np.testing.assert_allclose(weeks["loss"], weekly[weeks["last"]])
    assert (weeks.sort_values("first")["first"].to_numpy()[1:] > np.sort(weeks["last"])[:-1]).all()

    named = methods.period_losses(
        PRICES, HELD, {"in": ("2008-09-14", "2008-10-10"), "out": ("2007-12-01", "2008-02-01")}
    )
    expected = -(PRICES.loc["2008-10-10"] / PRICES.loc["2008-09-12"] - 1)[HELD.index] @ VALUES
    assert named[["loss", "worst_day"]].T.to_dict("list") == {
        "in": pytest.approx([expected, -PNL["2008-09-15":"2008-10-10"].min()])
    }


def test_other_assets_follow_a_shock_by_their_regression():
    moves, covariance = pd.Series({"SP500": -0.1, "XOM": -0.2}), RETURNS.cov()
    expected = covariance[moves.index] @ np.linalg.solve(covariance.loc[moves.index, moves.index], moves)
    table = methods.what_if(PRICES, HELD, moves)
    np.testing.assert_allclose(table["loss"], -VALUES * expected[HELD.index])
    np.testing.assert_allclose(table["loss_alone"], [0, 0.2 * VALUES["XOM"], 0])
    assert methods.what_if(PRICES, HELD, moves, shocks="absolute").loc["XOM", "move"] == pytest.approx(-0.2)
    with pytest.raises(rk.InputError, match="a fraction"):
        methods.what_if(PRICES, HELD, {"XOM": -20})


def test_a_move_reaches_its_asset_under_any_name():
    assert methods.what_if(PRICES, HELD, {"xom": -0.2}).loc["XOM", "loss_alone"] == pytest.approx(0.2 * VALUES["XOM"])
    curve = rk.data.load_curve("brent_futures", "2011", "2012-06-15")
    table = methods.what_if(curve, {"Brent M1": 1}, {"Brent 2012-08": -0.1})
    assert table["loss_alone"].item() == pytest.approx(0.1 * curve.quotes()["price"].iloc[0])


def test_named_periods_keep_their_days_in_any_zone_and_must_run_forward():
    periods = {"autumn": ("2008-09-15", "2008-10-10")}
    zoned = methods.period_losses(PRICES.shift(freq="16h").tz_localize("America/New_York"), HELD, periods)
    pd.testing.assert_frame_equal(zoned, methods.period_losses(PRICES, HELD, periods))
    with pytest.raises(rk.InputError, match="before it starts"):
        methods.period_losses(PRICES, HELD, {"autumn": periods["autumn"][::-1]})


def test_stressed_es_is_that_of_the_worst_year():
    found = methods.stressed_es(PRICES, HELD)
    assert found["es"] == pytest.approx(PNL.rolling(250).apply(lambda year: rk.expected_shortfall(year, 0.975)).max())
    assert found["es"] == pytest.approx(rk.expected_shortfall(PNL[found["first"] : found["last"]], 0.975))
