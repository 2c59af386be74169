import pandas as pd
import pytest
from arch.data import wti

import riskkit as rk


@pytest.mark.parametrize("name", rk.data.DATASETS)
def test_every_set_loads_on_weekdays_and_is_credited(name, root):
    prices = rk.data.load_prices(name)
    assert len(prices) > (1000 if name == "vix" else 2000)
    assert prices.index.is_monotonic_increasing
    assert prices.index.day_of_week.max() == 4
    assert prices.notna().any(axis="columns").all()
    assert f"`{name}`" in (root / "riskkit/data/io/bundled/SOURCES.md").read_text()


def test_changing_loaded_prices_leaves_the_bundled_set_alone():
    prices = rk.data.load_prices("sp500", factors={"SP500": 2})
    prices.iloc[0, 0] = 0
    plain = rk.data.load_prices("sp500")
    plain.iloc[0, 0] = 0
    assert rk.data.load_prices("sp500").iloc[0, 0] == 359.69


def test_known_prices():
    assert rk.data.load_prices("wti_futures").loc["2020-04-20", "CL01"] == -37.63
    # The August and September contracts in Table 4 of the Ensimag and Sophis report.
    assert list(rk.data.load_prices("brent_futures").loc["2008-05-23", ["BRN02", "BRN03"]]) == [131.87, 132.13]
    assert list(rk.data.load_prices("wti_spot")["WTI"]) == list(wti.load().dropna().iloc[:, 0])


def test_each_contract_expires_one_or_two_months_before_delivery(root):
    expiries = pd.read_csv(root / "riskkit/data/io/bundled/futures_expiries.csv.gz", parse_dates=[1, 2])
    delivery, last_trade = expiries["delivery"].dt, expiries["last_trade"].dt
    months = 12 * (delivery.year - last_trade.year) + delivery.month - last_trade.month
    later_brent = (expiries["set"] == "brent_futures") & (expiries["delivery"] >= "2016-03")
    assert (months == 1 + later_brent).all()


@pytest.mark.parametrize(("source", "message"), [("us_stock", "did you mean 'us_stocks'"), ("x.csv", "no file x.csv")])
def test_an_unknown_source_is_refused(source, message):
    with pytest.raises(rk.InputError, match=message):
        rk.data.load_prices(source)


def test_several_sources_side_by_side_in_one_unit(tmp_path):
    (tmp_path / "fuel.csv").write_text("date,Jet\n2030-01-02,2\n")
    prices = rk.data.load_prices("sp500", tmp_path / "fuel.csv", factors={"Jet": 42})
    assert prices.iloc[-1].dropna().to_dict() == {"Jet": 84}
    with pytest.raises(rk.InputError, match="repeats SP500"):
        rk.data.load_prices("sp500", "sp500")
    with pytest.raises(rk.InputError, match="did you mean 'SP500'"):
        rk.data.load_prices("sp500", factors={"sp500": 2})
