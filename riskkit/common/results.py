"""How result objects show themselves in a terminal and in Jupyter."""

from abc import ABC, abstractmethod
from html import escape

import pandas as pd


class Result(ABC):
    """Base of the frozen dataclasses that riskkit returns."""

    @abstractmethod
    def _summary(self) -> tuple[str, pd.DataFrame]:
        """A line of text, and the table that goes under it."""

    def __repr__(self) -> str:
        heading, table = self._summary()
        return heading if table.empty else f"{heading}\n{table!r}"

    def _repr_html_(self) -> str:
        heading, table = self._summary()
        return f"<p>{escape(heading)}</p>" + ("" if table.empty else table.to_html(max_rows=20, border=0))
