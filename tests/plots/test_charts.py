import pandas as pd

import riskkit as rk


def test_error_bars_span_two_errors_and_match_by_label():
    values, errors = pd.Series({"007": 3.0, "<b>x": 1.0}, name="MES"), pd.Series({"<b>x": 0.5, "007": 0.25})
    figure = rk.plots.bars(values, "Title", y_title="Loss", errors=errors)
    assert list(figure.data[0].error_y.array) == [0.5, 1.0]
    assert figure.data[0].x == ("007", "&lt;b&gt;x")
    assert figure.layout.xaxis.type == "category"


def test_a_scatter_pairs_points_by_label():
    x, y = pd.Series({"a": 1, "b": 2, "c": 3}), pd.Series({"c": 30, "a": 10})
    points = rk.plots.scatter(x, y, "Title", x_title="x", y_title="y").data[0]
    assert dict(zip(points.x, points.y, strict=True)) == {1: 10, 3: 30}
