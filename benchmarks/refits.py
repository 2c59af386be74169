"""Virtual historical simulation and the CoVaR bootstrap, beside the same loops over arch, on one core."""

import numpy as np
import pandas as pd
from arch import arch_model
from harness import race, report_speed_up, require_close
from threadpoolctl import threadpool_limits

import riskkit as rk

WINDOW, DAYS, REFITS = 3000, 500, 1000

prices = rk.data.load_prices("us_stocks", "sp500").iloc[-(WINDOW + DAYS + 1) :]
returns = rk.data.simple_returns(prices)
stocks, pair = returns.drop(columns="SP500"), 100 * returns[["AAPL", "SP500"]]
weights = rk.portfolio.rebalanced_weights(rk.models.fit_ccc(stocks[:WINDOW]).forecasts(stocks))
quantities = weights / prices[stocks.columns]


def arch_fit(values: np.ndarray, start: pd.Series | None):
    """From the same presample variance as ours, and from the previous or the original fit."""
    model = arch_model(values, mean="AR", lags=1, rescale=False)
    return model.fit(disp="off", starting_values=start, backcast=values.var(), show_warning=False)


def virtual_with_arch() -> np.ndarray:
    start, figures, values = None, [], 100 * stocks.to_numpy()
    for day in range(DAYS):
        pnl = values[day : day + WINDOW] @ weights.to_numpy()[day + WINDOW - 1]
        fit = arch_fit(pnl, start)
        mu, phi, omega, alpha, beta = start = fit.params
        volatility = np.sqrt(omega + alpha * fit.resid[-1] ** 2 + beta * fit.conditional_volatility[-1] ** 2)
        figures.append(-(mu + phi * pnl[-1] + volatility * np.sort(fit.std_resid[1:])[29]) / 100)
    return np.array(figures)


def bootstrap_with_arch() -> np.ndarray:
    """The histories are simulated all at once and the variances by a compiled filter, so the refits are the cost."""
    from scipy.signal import lfilter

    values = pair.to_numpy()
    fits = [arch_fit(series, None) for series in values[:WINDOW].T]
    mu, phi, omega, alpha, beta = np.transpose([fit.params for fit in fits])
    shocks = np.column_stack([fit.std_resid[1:] for fit in fits])
    histories = ((shocks - shocks.mean(axis=0)) / shocks.std(axis=0))[
        np.random.default_rng(0).integers(WINDOW - 1, size=(WINDOW, REFITS))
    ]
    variance, previous = values[:WINDOW].var(axis=0), values[:WINDOW].mean(axis=0)
    for day in range(WINDOW):
        shock = np.sqrt(variance) * histories[day]
        previous = histories[day] = mu + phi * previous + shock
        variance = omega + alpha * shock**2 + beta * variance

    figures = []
    for history in histories.transpose(1, 2, 0):
        asset, market = (arch_fit(series.copy(), fit.params) for series, fit in zip(history, fits, strict=True))
        quantile = -np.sort(asset.std_resid[1:][np.argsort(market.std_resid[1:])[:300]])[14]
        m, p, w, a, b = asset.params
        mean = m + p * values[:-1, 0]
        variances = lfilter([1], [1, -b], w + a * (values[1:, 0] - mean) ** 2)[:-1]
        figures.append((quantile * np.sqrt(variances) - mean[1:])[-DAYS:])
    return np.quantile(figures, [0.025, 0.975], axis=0).T


def virtual() -> pd.Series:
    return rk.forecast_risk(prices, quantities, "virtual", window=WINDOW, days=DAYS)["var"]


def bootstrap() -> pd.DataFrame:
    return rk.covar(pair["AAPL"], pair["SP500"], interval="bootstrap", fit_days=WINDOW)[["lower", "upper"]]


if __name__ == "__main__":
    for name, ours, theirs, tolerance in (
        (f"{DAYS} days of virtual historical simulation", virtual, virtual_with_arch, 0.005),
        (f"{REFITS:,} bootstrap refits", bootstrap, bootstrap_with_arch, 0.08),  # whose draws differ
    ):
        with threadpool_limits(1):
            (fast,), (slow,) = race(ours), race(theirs, repeats=1)
        require_close(fast.result, slow.result, tolerance * slow.result)
        report_speed_up(f"{name} against arch", fast, slow, 30)
