"""Rolling forecasts on a futures curve, beside the same on a table of prices of the same size."""

from functools import partial

from harness import race, report_cost

import riskkit as rk

curve = rk.data.load_curve("brent_futures", "2010", "2019")
for ranks in ([1, 3, 6], range(1, 13)):
    book = {f"Brent M{rank}": 1 for rank in ranks}
    table = curve.nearby(ranks).set_axis(list(book), axis="columns")
    for method, window in (("filtered", 250), ("filtered", 1000), ("historical", 250), ("normal", 250)):
        tasks = (partial(rk.forecast_risk, prices, book, method, window=window, days=1000) for prices in (curve, table))
        report_cost(f"{len(book)} contracts, {method}, window of {window}", *race(*tasks, repeats=7), at_most=3)
