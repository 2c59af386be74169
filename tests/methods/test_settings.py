import warnings

import pytest

import riskkit as rk

PRICES = rk.data.load_prices("us_stocks").loc["2016":"2019", ["XOM", "KO"]]
BOOK = {"XOM": 100, "KO": -40}


def alerts(prices, **given):
    holdings = rk.load_holdings(prices, BOOK)
    settings = rk.methods.risk_settings(holdings, **given)
    with warnings.catch_warnings(action="ignore", category=rk.RiskkitWarning):
        risk = rk.estimate_risk(holdings.prices, holdings.book, **settings.keywords)
    return " ".join(rk.methods.risk_alerts(holdings, settings, risk))


def test_only_prices_inside_the_window_decide_the_shocks():
    prices = PRICES.copy()
    prices.iloc[-302, 0] = 0
    holdings = rk.load_holdings(prices, BOOK)
    assert rk.methods.usable_returns(holdings) == 300
    inside, outside = (rk.methods.risk_settings(holdings, window=window) for window in (301, 300))
    assert (outside.keywords["shocks"], outside.alerts, outside.returns) == ("relative", [], 300)
    assert inside.keywords["shocks"] == "absolute"
    assert "price changes are used" in inside.alerts[0]


@pytest.mark.parametrize(
    "given", [{"window": 5000}, {"window": 1}, {"confidence": 99}, {"horizon": 0}, {"shocks": "log"}, {"method": "x"}]
)
def test_a_setting_is_used_or_refused(given):
    with pytest.raises(rk.InputError):
        rk.methods.risk_settings(rk.load_holdings(PRICES, BOOK), **given)


def test_faults_raise_alerts_only_inside_the_window():
    prices = PRICES.drop(PRICES.index[200:240])
    prices.iloc[:100, 1] *= 4
    prices.iloc[300:315, 0] = prices.iloc[300, 0]
    whole = alerts(prices, method="historical")
    assert [words in whole for words in ("4-for-1 split of KO", "XOM stands still", "No date between")] == [True] * 3
    assert alerts(prices, method="historical", window=500) == ""
