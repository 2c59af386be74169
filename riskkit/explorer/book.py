"""The book of the Risk view: an editable grid, a statement to upload, and forms for new lines."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import ipywidgets as widgets
import pandas as pd
import traitlets
from ipydatagrid import DataGrid, TextRenderer

from riskkit.book.book import Book, held_in
from riskkit.book.holdings import Holdings
from riskkit.book.listing import lines_of
from riskkit.book.options import FuturesOption
from riskkit.errors import InputError
from riskkit.explorer.parts import Number, button, control, guarded, row, upload_box
from riskkit.explorer.upload import Attachment

_NO_PRICES = " (no prices)"
_COLUMNS = {"position": 170, "kind": 56, "quantity": 96, "price": 76, "currency": 82, "base value": 106}
_ROW_PIXELS, _MOST_ROWS_SHOWN = 22, 7


class BookEditor(widgets.VBox):
    """Its ``value`` is the text of a positions file. Every change in the grid or the forms is a trade."""

    value = traitlets.Unicode()

    def __init__(self, trade: Callable[[Mapping[Any, float]], object], undo: Callable[[], object]) -> None:
        self._trade, self._shown, self._table = trade, list[Hashable](), pd.DataFrame(columns=list(_COLUMNS))
        self._statements: dict[str, Attachment] = {}
        amounts = {name: TextRenderer(format=",.2f", horizontal_alignment="right") for name in ("price", "base value")}
        editable = TextRenderer(format=",.10~r", horizontal_alignment="right", background_color="#fff8dc")
        self._grid = DataGrid(
            self._table,
            editable=True,
            selection_mode="cell",
            header_visibility="column",
            base_row_size=_ROW_PIXELS,
            column_widths=_COLUMNS,
            renderers=amounts | {"quantity": editable},
        )
        self._said = widgets.HTML()
        self._grid.on_cell_change(guarded(self._said, self._edited))
        self._asset = control(widgets.Combobox, "Asset", continuous_update=True)
        self._quantity = control(Number, "Quantity", value=100)
        self._terms = {
            "kind": control(widgets.Dropdown, "Kind", options=["the asset itself", "call", "put"]),
            "strike": control(Number, "Strike", value=100),
            "expiry": control(widgets.DatePicker, "Expiry"),
            "volatility": control(Number, "Volatility", value=0.3, step=0.01),
        }
        form = row(self._asset, self._quantity, *self._terms.values(), button("Add", guarded(self._said, self._add)))
        text = control(widgets.Textarea, "Positions", rows=8)
        self.undo = button("Undo", guarded(self._said, undo), disabled=True)
        more = widgets.Accordion([form, text], titles=["Add a position or an option", "The book as text"])
        super().__init__([self._grid, self._said, row(upload_box("Upload statement", self.take), self.undo), more])
        self.add_class("rk-book")
        widgets.link((text, "value"), (self, "value"))

    def take(self, statement: Attachment) -> None:
        """Take a file as it is. It gets a text of its own only once it has been read."""
        self.value = self.stand_for(statement, f"# From {statement.name} ({hash(statement.content) % 10**6})")

    def stand_for(self, statement: Attachment, text: str) -> str:
        """Remember that this text, for as long as it is not edited, means that file with all its checks."""
        self._statements[text] = statement
        return text

    def file(self, text: str) -> Attachment:
        return self._statements.get(text) or Attachment("positions.csv", text.encode())

    def forget(self, text: str) -> None:
        self._statements.pop(text, None)

    def show(self, holdings: Holdings, names: list[Hashable]) -> None:
        """Fill the grid with the book as it was read. ``names`` are the assets to suggest for a new line."""
        book, self._shown = holdings.book, list(held_in(holdings.book))
        lines = lines_of(book).reindex(columns=["type", "currency"])
        one_of_each = Book(dict.fromkeys(self._shown, 1), days_per_year=book.days_per_year)  # in their own currencies
        columns = [
            book.positions.index.map(str),
            lines["type"].fillna("asset"),
            book.positions,
            one_of_each.value(holdings.today).mask((lines["type"] == "cash").to_numpy(), 1),
            lines["currency"].fillna(holdings.currency),
            book.value(holdings.today),
        ]
        table = pd.DataFrame({name: list(cells) for name, cells in zip(_COLUMNS, columns, strict=True)})
        if not table.equals(self._table):
            self._table = self._grid.data = table
            self._grid.layout.height = f"{_ROW_PIXELS * min(len(table), _MOST_ROWS_SHOWN) + 46}px"
        self._asset.options = list(map(str, names))

    def _edited(self, cell: Mapping[str, Any]) -> None:
        self._grid.data = self._table  # the grid shows only what has been read, so a refused entry does not stay
        if cell["column"] != "quantity":
            raise InputError(f"The {cell['column']} follows from the prices. Edit the quantity, or the book as text.")
        if not isinstance(cell["value"], int | float) or not math.isfinite(cell["value"]):
            raise InputError("A quantity must be a number. Zero closes the position.")
        self._trade({self._shown[cell["row"]]: cell["value"] - self._table["quantity"][cell["row"]]})

    def _add(self) -> None:
        asset, (kind, strike, expiry, volatility) = self._asset.value, (each.value for each in self._terms.values())
        if kind in ("call", "put") and expiry is None:
            raise InputError("An option needs its Expiry.")
        held = FuturesOption(asset, kind, strike, expiry, volatility) if kind in ("call", "put") else asset
        self._trade({held: self._quantity.value})


def text_of(book: Book, unpriced: pd.Series | None = None, currency: str = "") -> str:
    """A positions file. What was left out for lack of prices stays in it, by value, so that it is still reported."""
    lines = lines_of(book)
    if unpriced is not None and len(unpriced):
        names = [f"{str(name).removesuffix(_NO_PRICES)}{_NO_PRICES}" for name in unpriced.index]
        missing = {"quantity": unpriced.fillna(1).to_numpy(), "price": unpriced.notna().map({True: 1}).to_numpy()}
        missing = pd.DataFrame({"asset": names} | missing | ({"currency": currency} if "currency" in lines else {}))
        lines = pd.concat([lines, missing.dropna(axis="columns", how="all")])
    return lines.to_csv(index=False, lineterminator="\n")
