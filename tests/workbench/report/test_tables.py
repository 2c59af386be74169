import csv
import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from riskkit.workbench.report.tables import Table
from riskkit.workbench.report.workbook import workbook

FRAME = pd.DataFrame({"@loss": [-0.1 / 3, np.nan], "days": [1200, 3]}, index=["=1+1", "<b>x"])
TABLE = Table.of(FRAME, "<i>", ".2%")


def test_csv_keeps_numbers_whole_and_defuses_formulas():
    assert list(csv.reader(TABLE.csv(simulated=True).splitlines())) == [
        ["", "'@loss", "days", "data"],
        ["'=1+1", repr(-0.1 / 3), "1200", "simulated"],
        ["<b>x", "", "3", "simulated"],
    ]


def test_html_formats_floats_and_escapes_text():
    html = TABLE.html()
    assert all(f">{text}<" in html for text in ("-3.33%", "1,200", "&lt;b&gt;x", "&lt;i&gt;", "=1+1"))
    assert "nan" not in html


def test_the_workbook_keeps_numbers_dates_and_text_as_they_are():
    content = workbook({"a" * 40: Table.of(FRAME.assign(day=pd.Timestamp("2020-01-02")), "=2+2", ".2%")})
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert rows[0][0] == "=2+2"
    assert rows[3] == ["=1+1", pytest.approx(-0.1 / 3, rel=1e-15), 1200, date(2020, 1, 2)]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
