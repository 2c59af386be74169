"""Files that hold a covariance matrix."""

from typing import Literal, Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import check_choice, check_unique, finite_frame
from riskkit.data.io.reading.files import Location, files_in, sheets_of
from riskkit.data.io.reading.numbers import read_numbers
from riskkit.data.io.reading.options import Reader, ReadOptions
from riskkit.data.io.reading.units import in_full
from riskkit.data.words import kind_of
from riskkit.errors import InputError, listing


def read_covariance(
    path: Location, diagonal: Literal["variance", "volatility"] = "variance", **options: Unpack[ReadOptions]
) -> pd.DataFrame:
    r"""Read a covariance matrix from a table that has the same labels down its first column and along its header.

    The table holds covariances; or correlations, with a column headed ``volatility``; or correlations around a
    diagonal of volatilities. A covariance is then ``correlation[i, j] * volatility[i] * volatility[j]``. One triangle
    may be left empty.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    diagonal : {"variance", "volatility"}, default "variance"
        What the diagonal holds, in a table without a column of volatilities.
    **options
        The reading options ``decimal``, ``encoding``, ``separator`` and ``sheet``, as for :func:`read_prices`.

    Returns
    -------
    DataFrame
        The covariances, for the same span of time as the file's figures. Labels stay text.

    Raises
    ------
    InputError
        If the labels of the rows and columns differ, a volatility is negative, a correlation lies outside -1 to 1, or
        the table has only one of a diagonal of ones and a column of volatilities.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("risk.csv").write_text(",WTI,Brent\nWTI,0.3,0.9\nBrent,0.9,0.2\n")
    >>> rk.data.read_covariance("risk.csv", diagonal="volatility").round(3)
             WTI  Brent
    WTI    0.090  0.054
    Brent  0.054  0.040
    """
    check_choice(diagonal, "diagonal", ("variance", "volatility"))
    table = _labelled(path, Reader.of(options))
    beside = [name for name in table.columns if kind_of(name) == "volatility"]
    matrix = table.drop(columns=beside)
    if len(odd := matrix.columns.symmetric_difference(matrix.index)):
        raise InputError(
            f"{path} must have the same labels on its rows and columns, but {listing(odd)} is on only one."
        )
    matrix = finite_frame(matrix.fillna(matrix.T).loc[matrix.columns], str(path))
    if np.allclose(np.diag(matrix), 1) != bool(beside):
        raise InputError(f"{path}: correlations need both ones on the diagonal and a column headed volatility.")
    if not beside and diagonal == "variance":
        return matrix
    volatilities = table.loc[matrix.index, beside[0]].to_numpy() if beside else np.diag(matrix)
    correlation = matrix.mask(np.eye(len(matrix), dtype=bool), 1.0)
    if not (volatilities >= 0).all() or (correlation.abs() > 1).any(axis=None):
        raise InputError(f"{path} needs a volatility of 0 or more for each label, and correlations from -1 to 1.")
    return correlation * np.outer(volatilities, volatilities)


def _labelled(path: Location, reader: Reader) -> pd.DataFrame:
    sheet, *others = (sheet for file in files_in(path) for sheet in sheets_of(file, reader))
    if others:
        raise reader.ambiguous(f"{path} has several sheets.", "sheet", sheet.title, others[0].title)
    first = next(column for column, cell in enumerate(sheet.row(sheet.used_rows[-1])) if cell)
    rows = np.array([row for row in sheet.used_rows if any(sheet.row(row)[first + 1 :])], dtype=np.intp)
    if len(rows) < 2:
        raise InputError(f"{path} needs a header of labels, and a row for each label.")
    names = [*sheet.row(rows[0]), *[""] * sheet.widths.max()]
    columns = [each for each in range(first + 1, sheet.widths.max()) if sheet.filled[sheet.places(rows, [each])].any()]
    labels = pd.Index(sheet.column(first, rows[1:]).to_pylist()), pd.Index([names[column] for column in columns])
    for each in labels:
        check_unique(each, str(path))
    table = pd.DataFrame(read_numbers(sheet, rows[1:], columns, list(labels[1]), reader, percent=True), *labels)
    for column, name in zip(columns, table.columns, strict=True):
        if kind_of(name) == "volatility" and "%" in name:
            cells = sheet.column(column, rows[1:]).to_pylist()
            table[name] = in_full(table[name].to_numpy(), cells, "volatility", name, sheet, reader)
    return table
