"""A seed gives the same figures, to rounding, whichever of OpenBLAS's kernels does the linear algebra."""

import json
import platform

import numpy as np
import pytest
from support import Command

from riskkit.models.matrices import unique_eigenvectors

FIGURES = """
import json, pandas as pd, riskkit as rk, threadpoolctl
prices = rk.data.load_prices("us_stocks").iloc[-400:, :4]
put = rk.risk.Option("AAPL", "put", 120, 0.5, 0.3)
figures = {}
for kind, book in {"linear": {}, "put": {put: 100}}.items():
    for method in ("monte_carlo", "student_t", "importance", "t_copula", "scenario_grid", "delta_gamma"):
        figures[f"{kind} {method}"] = rk.estimate_risk(prices, dict.fromkeys(prices, 100) | book, method).var
for kind, table in {"pair": prices.iloc[:, :2], "singular": prices.assign(a=prices["AMD"], b=prices["BAC"])}.items():
    model = rk.models.fit_factor_model(rk.models.fit_pca(rk.data.log_returns(table), 2, "correlation"), "normal")
    figures[kind] = model.simulate(table.iloc[-1], 5, 50, 0).iloc[0, 0]
figures["es"] = rk.simulate_es([0.2, 0.3, 0.5], 1 + pd.DataFrame([[1, 0, 0], [0, 1, 0], [0, 0, 1]]), paths=2000).es
print(json.dumps([figures, [each.get("architecture") for each in threadpoolctl.threadpool_info()]]))
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="the kernels named here are for x86")
def test_two_kernels_agree(tmp_path):
    runs = [
        Command("-c", FIGURES, module=None, cwd=tmp_path, env={"OPENBLAS_CORETYPE": kernel})
        for kernel in ("Haswell", "Sandybridge")
    ]
    (first, kernels), (second, others) = (json.loads(run.finish().out) for run in runs)
    if kernels == others:
        pytest.skip("this NumPy cannot change its kernel")
    assert first == pytest.approx(second, rel=1e-7)


@pytest.mark.parametrize("values", [[0, 0, 0, 2], [-1, 3, 3, 5], [1, 1, 2, 2], [4, 4, 4, 4]])
def test_eigenvectors_do_not_follow_the_rounding(values):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((4, 4)))[0]
    matrix, noise = axes * values @ axes.T, 1e-15 * rng.standard_normal((4, 4))
    (found, vectors), (_, nudged) = unique_eigenvectors(matrix), unique_eigenvectors(matrix + noise + noise.T)
    np.testing.assert_allclose(vectors, nudged, atol=1e-10)
    np.testing.assert_allclose(vectors * found @ vectors.T, matrix, atol=1e-13)
