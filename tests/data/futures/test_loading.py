import numpy as np
import pytest

import riskkit as rk
from riskkit.data.io.datasets import load_expiries


def test_the_rbob_roll_of_october_2012_is_no_jump():
    quoted = rk.data.load_prices("rbob_futures").loc["2012-09-28":"2012-10-01"]
    rolled = rk.data.rolled_futures(["RB01"], "2012-09-28", "2012-10-01")["RB01"]
    assert quoted["RB01"].pct_change().iloc[1] < -0.12
    assert rolled.iloc[0] == 42 * quoted["RB01"].iloc[0]
    assert rolled.iloc[1] / rolled.iloc[0] == pytest.approx(quoted["RB01"].iloc[1] / quoted["RB02"].iloc[0])


@pytest.mark.parametrize("name", [name for name in rk.data.DATASETS if name.endswith("futures")])
def test_the_bundled_curves_do_shift_on_the_day_after_each_expiry(name):
    curve = rk.data.load_prices(name).iloc[:, :11].dropna()
    logs, rolled = (
        np.log(curve.clip(lower=0.1).to_numpy()),
        np.diff(np.searchsorted(load_expiries(name), curve.index)) > 0,
    )
    unshifted, shifted = (abs(np.diff(logs[1:, :10] - logs[:-1, k : 10 + k])).sum(axis=1) for k in (0, 1))
    assert rolled.sum() > 180
    assert (unshifted[rolled] > 0.4 * shifted[rolled]).all()


@pytest.mark.parametrize(
    ("contract", "message"),
    [("CL01", r"-37\.63 for WTI 2020-05 on 2020-04-20"), ("XX01", "Unknown contract"), ("HO18", "01 to 17")],
)
def test_what_cannot_be_rolled_is_refused(contract, message):
    with pytest.raises(rk.InputError, match=message):
        rk.data.rolled_futures([contract])
