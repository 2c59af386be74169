import csv

import numpy as np
import pandas as pd

from riskkit.workbench import tables

TABLE = tables.flatten(pd.DataFrame({"@loss": [-0.1 / 3, np.nan], "days": [1200, 3]}, index=["=1+1", "<b>x"]))


def test_csv_keeps_numbers_whole_and_defuses_formulas():
    assert list(csv.reader(tables.to_csv(TABLE, simulated=True).splitlines())) == [
        ["", "'@loss", "days", "data"],
        ["'=1+1", repr(-0.1 / 3), "1200", "simulated"],
        ["<b>x", "", "3", "simulated"],
    ]


def test_html_formats_floats_and_escapes_text():
    html = tables.to_html(TABLE, "<i>", ".2%")
    assert all(f">{text}<" in html for text in ("-3.33%", "1,200", "&lt;b&gt;x", "&lt;i&gt;", "=1+1"))
    assert "nan" not in html
