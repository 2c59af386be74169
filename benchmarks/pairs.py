"""The screen of pairs and its correction, the two statistics written by hand that statsmodels also has."""

from itertools import combinations

import numpy as np
from harness import race, report_speed_up, require_close
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import coint
from threadpoolctl import threadpool_limits

import riskkit as rk

logs = np.log(rk.data.load_prices("us_stocks").iloc[-504:])


def screen() -> np.ndarray:
    return np.sort(rk.models.screen_pairs(logs)["adjusted"])


def with_their_holm() -> np.ndarray:
    return np.sort(multipletests(rk.models.screen_pairs(logs, correction="none")["p_value"], method="holm")[1])


def with_statsmodels() -> np.ndarray:
    p_values = [coint(first, second, maxlag=1, autolag=None)[1] for first, second in combinations(logs.to_numpy().T, 2)]
    return np.sort(multipletests(p_values, method="holm")[1])


if __name__ == "__main__":
    with threadpool_limits(1):
        ours, mixed, theirs = race(screen, with_their_holm, with_statsmodels, repeats=5)
    for name, peer in (("a loop over coint", theirs), ("the same with statsmodels' Holm", mixed)):
        require_close(ours.result, peer.result, 1e-8)
        report_speed_up(f"A screen of 190 pairs against {name}", ours, peer)
