import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import signal

import riskkit as rk
from riskkit import portfolio

MARKET = rk.data.load_prices("sp500")["SP500"][-900:]
PRICES = rk.data.load_prices("us_stocks").iloc[-900:, :10]


def with_another_future(prices, day=700):
    factors = np.exp(np.random.default_rng(0).normal(0, 0.02, prices.shape).cumsum(axis=0))
    return pd.concat([prices.iloc[:day], (prices * factors).iloc[day:]])


def test_performance_by_hand():
    returns = pd.Series([-0.5, 0.5, 0.2, 1.0])
    row = portfolio.performance(returns, returns / 2, periods=2, risk_free=0.1).iloc[0]
    spread = returns.std() * np.sqrt(2)
    expected = [np.sqrt(1.8) - 1, 0.6, spread, 0.5 / spread, 0.5, 2, spread / 2]
    assert row.tolist() == pytest.approx(expected)
    assert portfolio.by_market_direction(returns, pd.Series([-1, 1, -1, 1])).iloc[0].tolist() == pytest.approx(
        [0.75, 0.25, -0.15, 0.35]
    )


@given(st.lists(st.floats(-1, 1), min_size=2, max_size=20))
def test_the_largest_drawdown_by_brute_force_and_growth_below_the_mean(returns):
    value, row = np.cumprod([1, *np.add(returns, 1)]), portfolio.performance(pd.Series(returns), periods=1).iloc[0]
    worst = max(1 - later / peak for day, peak in enumerate(value) if peak > 0 for later in value[day:])
    assert row["max_drawdown"] == pytest.approx(worst)
    assert row["cagr"] <= row["mean"] + 1e-12


def test_a_sort_buys_after_the_ranking_and_holds_its_shares():
    scores = portfolio.momentum(PRICES, 100, 10)
    returns = portfolio.sorted_returns(PRICES, scores, share=0.2, every=50)
    assert returns.index[0] == PRICES.index[102]
    ranked, growth = (PRICES.iloc[140] / PRICES.iloc[50]).sort_values().index, PRICES.iloc[201] / PRICES.iloc[151]
    high, low = growth[ranked[-2:]].mean(), growth[ranked[:2]].mean()
    assert (1 + returns[50:100]).prod().tolist() == pytest.approx([high, low, 1 + high - low])

    costly = portfolio.sorted_returns(PRICES, scores, share=0.2, every=50, cost=0.01)
    np.testing.assert_allclose((returns - costly)["high_minus_low"][:50], 0.02 / 50)


def test_a_characteristic_may_be_sparse_and_tied():
    known = pd.DataFrame({"AAPL": [1, 1], "AMD": [1, np.nan], "BAC": 1, "BBY": [1, 1]}, PRICES.index[[5, 300]])
    returns = portfolio.sorted_returns(PRICES, known)
    assert returns.index[0] == PRICES.index[7]
    assert (returns["high_minus_low"] == 0).all()


def test_an_index_made_of_the_stocks_is_found_and_followed():
    index = np.exp(np.log(PRICES) @ pd.Series({"AAPL": 0.5, "GE": 0.3, "KO": 0.2}).reindex(PRICES.columns).fillna(0))
    sizes = pd.Series(PRICES.columns.isin(["AAPL", "GE", "KO", "HD"]) * 1.0, PRICES.columns)
    daily = portfolio.replicate_index(PRICES, index, stocks=4, calibration=100, every=1, cost=0, sizes=sizes)
    np.testing.assert_allclose(daily.weights[["AAPL", "GE", "KO"]], np.tile([0.5, 0.3, 0.2], (799, 1)))
    np.testing.assert_allclose(
        daily.returns["replica"], (PRICES.pct_change() @ daily.weights.iloc[0])[101:], atol=1e-12
    )
    assert daily.tracking_error < 0.01
    assert (daily.rebalances["p_value"] == 0).all()


def test_replication_costs_are_spread_and_a_failed_test_can_stop_a_trade():
    free, costly, strict = (
        portfolio.replicate_index(PRICES, MARKET, calibration=250, **options)
        for options in ({"cost": 0}, {"cost": 0.01}, {"require": 0.2})
    )
    daily = np.repeat(0.01 * costly.rebalances["turnover"].to_numpy() / 10, 10)[: len(free.returns)]
    np.testing.assert_allclose(free.returns["replica"] - costly.returns["replica"], daily, atol=1e-15)
    drifted = free.weights.iloc[0] * PRICES.iloc[260] / PRICES.iloc[250]
    assert free.rebalances["turnover"].iloc[1] == pytest.approx(
        abs(free.weights.iloc[1] - drifted / drifted.sum()).sum()
    )
    assert ((strict.rebalances["turnover"] > 0) == (strict.rebalances["p_value"] <= 0.2)).all()
    assert 0 < strict.rebalances["traded"].mean() < 1


@pytest.fixture(scope="module")
def twins():
    spread = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(0, 0.01, 900))
    return PRICES.assign(TWIN=PRICES["JPM"] ** 1.3 * np.exp(spread))


def test_pair_trades_follow_their_rules(twins):
    result = portfolio.trade_pairs(twins, MARKET, formation=400, trading=200, most=1)
    assert result.pairs[["first", "second"]].iloc[0].tolist() == ["JPM", "TWIN"]
    assert len(result.trades) > 8
    assert result.returns.sum() == pytest.approx(result.trades["pnl"].sum())
    for trade in result.trades.itertuples():
        pair = result.pairs[result.pairs["chosen"] <= trade.signal].iloc[-1]
        legs, held = twins[[trade.first, trade.second]], np.array([trade.first_quantity, trade.second_quantity])
        scores = -np.sign(held[0]) * (np.log(legs) @ [1, -pair["slope"]] - pair["mean"]) / pair["deviation"]
        assert scores[trade.signal] >= 2
        assert twins.index.get_loc(trade.opened) == twins.index.get_loc(trade.signal) + 1
        waiting = scores[trade.opened : trade.closed][:-1]
        assert (waiting[:-1] > 0.5).all()
        assert (trade.reason == "reverted") == (waiting[-1:] <= 0.5).any()

        past = np.log(legs.assign(market=MARKET)).loc[: pair["chosen"]][-400:].diff().cov()["market"]
        values = legs.loc[[trade.opened, trade.closed]].to_numpy() * held
        assert (values[0] @ past[:2], abs(values[0]).sum()) == pytest.approx((0, 1))
        fees = 0.001 * abs(values[: 1 + (trade.reason != "still open")]).sum()
        assert trade.pnl == pytest.approx(values[1].sum() - values[0].sum() - fees)


def test_no_pair_means_no_trade():
    result = portfolio.trade_pairs(PRICES.iloc[:, :3], MARKET, size=1e-9)
    assert result.trades.empty
    assert result.returns.tolist() == [0] * 396


STRATEGIES = {
    "sort": lambda p, m: portfolio.sorted_returns(p, portfolio.trailing_volatility(p, 60), cost=0.001),
    "replica": lambda p, m: portfolio.replicate_index(p, m, calibration=300).returns,
    "pairs": lambda p, m: portfolio.trade_pairs(p, m, formation=300, correction="none").returns,
}


@pytest.mark.parametrize("name", STRATEGIES)
def test_changing_or_cutting_off_future_prices_moves_no_earlier_return(twins, name):
    run, day = STRATEGIES[name], twins.index[699]
    before, after = run(twins, MARKET), run(with_another_future(twins), with_another_future(MARKET))
    assert before[:day].equals(after[:day])
    assert not before.equals(after)
    np.testing.assert_allclose(run(twins[:700], MARKET), before[:day], atol=1e-15)


def test_a_days_own_close_moves_neither_its_weights_nor_its_signals(twins):
    other, day = with_another_future(twins), twins.index[700]
    first, second = (portfolio.replicate_index(each, MARKET, calibration=300).weights for each in (twins, other))
    assert first[:day].equals(second[:day])
    assert day in first.index
    first, second = (
        portfolio.trade_pairs(each, MARKET, formation=300, correction="none").trades for each in (twins, other)
    )
    columns = ["first", "second", "side", "signal", "opened"]
    assert first.query("opened <= @day")[columns].equals(second.query("opened <= @day")[columns])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: portfolio.replicate_index(PRICES, MARKET[1:]), "NaN for index on 2019"),
        (lambda: portfolio.replicate_index(PRICES, MARKET, calibration=900), "prices must outlast"),
        (lambda: portfolio.trade_pairs(PRICES, MARKET, leave=3), "leave must be a finite number between 0 and 2"),
        (lambda: portfolio.trade_pairs(PRICES, MARKET, cost=10), "share of the value traded"),
        (lambda: portfolio.sorted_returns(PRICES, PRICES.add_prefix("x")), "prices none of them"),
        (lambda: portfolio.sorted_returns(PRICES, PRICES[["KO"]]), "4 assets needed"),
        (lambda: portfolio.performance(100 * MARKET.pct_change()[1:]), "not percent"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
