"""A download's copy in each format still opens. The files beside this one are never regenerated or edited."""

from pathlib import Path

import pytest

import riskkit as rk


@pytest.mark.parametrize(("number", "currencies"), [(1, None), (2, {"OLD.L": "GBp"})])
def test_a_stored_copy_opens_whole(monkeypatch, number, currencies):
    monkeypatch.setenv("RISKKIT_CACHE", str(Path(__file__).parent / f"format_{number}" / "cache"))
    prices = rk.data.load_prices("yahoo:OLD.L")
    assert prices["OLD.L"].rename(lambda day: day.day).to_dict() == {2: 150.5, 3: 151.25, 7: 149.0}
    assert prices.attrs.get("currencies") == currencies
    assert "fetched on 2020-01-08" in prices.attrs["notes"]
