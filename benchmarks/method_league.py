"""Every method out of sample on real books, at one and ten days: python method_league.py [METHOD]...

The league covers each book's last 1,800 days. The form of ``adaptive`` was chosen on earlier days alone. Losses are
given over those of ``filtered``: the quantile loss as a ratio, and the Fissler-Ziegel loss as a difference.
"""

import argparse
import dataclasses
import time
import warnings

import numpy as np
import pandas as pd
from league_books import books

import riskkit as rk

CONFIDENCE, WINDOW, DAYS, MOST_PATHS = 0.99, 1000, 1800, 2000
METHODS = {**rk.methods.METHODS, "gjr_skewt": rk.methods.Garch("gjr", "skewt")}


def scores(entry, name, horizon):
    method = METHODS[name]
    if getattr(method, "paths", 0) > MOST_PATHS:  # for time, at the cost of some noise
        method = dataclasses.replace(method, paths=MOST_PATHS)
    started = time.process_time()
    table = rk.forecast_risk(entry.prices, entry.positions, method, CONFIDENCE, WINDOW, DAYS, horizon=horizon)
    seconds, pnl, var = time.process_time() - started, table["pnl"], table["var"]
    apart = slice(None, None, horizon)  # Kupiec's test needs periods that do not overlap
    is_positive = (table["es"] > 0).all()
    return {
        "quantile loss": np.log(rk.backtests.quantile_loss(pnl, var, CONFIDENCE).mean()),
        "FZ loss": rk.backtests.fissler_ziegel_loss(pnl, var, table["es"], CONFIDENCE).mean()
        if is_positive
        else np.nan,
        "violations": (-pnl > var).mean(),
        "pass Kupiec": rk.backtest(pnl[apart], var[apart], CONFIDENCE).tests.loc["kupiec", "p_value"] >= 0.05,
        "seconds": seconds,
    }


def league(entries, names, horizon):
    rows = {}
    for number, entry in enumerate(entries):
        for name in names:
            try:
                rows[name, entry.kind, number] = scores(entry, name, horizon)
            except rk.RiskkitError as error:
                print(f"{name} gives no forecasts of {entry.kind} book {number}: {error}")
    table = pd.DataFrame(rows).T.astype(float).rename_axis(["method", "kind", "book"])
    losses = ["quantile loss", "FZ loss"]
    table[losses] -= table.loc["filtered", losses].reindex(table.index.droplevel("method")).to_numpy()
    by_kind = table.groupby(["method", "kind"]).mean()
    overall = table.groupby("method").mean().sort_values("quantile loss")
    for summary in (overall, by_kind):
        summary["quantile loss"] = np.exp(summary["quantile loss"])  # a geometric mean
    print(f"\n{horizon}-day VaR and ES at {CONFIDENCE:.0%}, on {len(entries)} books\n{overall.round(4).to_string()}")
    for column in by_kind:
        print(f"\n{column}\n{by_kind[column].unstack().loc[overall.index].round(4).to_string()}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--horizon", type=int, action="append")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rk.RiskkitWarning)
    for horizon in arguments.horizon or (1, 10):
        league(list(books()), list(dict.fromkeys(["filtered", *arguments.methods])), horizon)
