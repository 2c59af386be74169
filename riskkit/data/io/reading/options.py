"""The options that settle what a file leaves open."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypedDict

from riskkit.common.checks import check_choice
from riskkit.errors import InputError, unknown_name

MAX_BYTES, MAX_CELLS = 2_000_000_000, 150_000_000

ROLES = ("asset", "quantity", "price", "value", "weight", "multiplier", "currency", "kind", "strike", "expiry")
"""What the option ``columns`` can name."""

_Holds = Literal["prices", "returns", "positions", "weights"]
_WORDS = {"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


class ReadOptions(TypedDict, total=False):
    date_order: Literal["dmy", "mdy", "ymd"]
    decimal: str
    encoding: str
    separator: str
    sheet: str
    column: str
    side: str
    columns: Mapping[str, str | int | None]


@dataclass(frozen=True)
class Reader:
    """One reading of some files: its options, and notes on what was decided."""

    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    separator: str = ""
    sheet: str = ""
    column: str = ""
    side: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    holds: _Holds = "prices"
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, options: Mapping[str, Any], holds: _Holds = "prices") -> Self:
        for name in options.keys() - ReadOptions.__annotations__:
            raise unknown_name("reading option", name, ReadOptions.__annotations__)
        given = {name: str(value) for name, value in options.items() if value is not None and name != "columns"}
        given |= {name: _WORDS.get(given[name], given[name]) for name in ("decimal", "separator") if name in given}
        for name, choices in (("date_order", ("dmy", "mdy", "ymd")), ("decimal", ".,"), ("separator", ",;\t| :")):
            if name in given:
                check_choice(given[name], name, choices)
        try:
            codecs.lookup(given.get("encoding", "utf-8"))
        except (LookupError, ValueError):
            raise InputError(f"Unknown encoding {given['encoding']!r}. Try cp1252, cp1254 or utf-16.") from None
        return cls(**given, columns=_roles(options.get("columns") or {}), holds=holds, notes=[])

    @property
    def is_book(self) -> bool:
        return self.holds in ("positions", "weights")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def ambiguous(self, cause: str, option: str, *choices: str) -> InputError:
        flag, parameter = ("--read-positions", "positions_reading") if self.is_book else ("--read", "reading")
        return InputError(
            f"{cause} Settle it with the option {' or '.join(f'{option}={choice}' for choice in choices)}: as a "
            f"keyword in Python, after {flag} on the command line, "
            f"or in a study as {parameter}={{{option}: {choices[0]}}}."
        )

    def unsettled(self, cause: str, role: str, header: str) -> InputError:
        return InputError(
            f"{cause} Name the right columns with the option columns=, by header, by number or as none: "
            f"columns={{{role!r}: {header!r}}} in Python, --columns '{role}={header}' on the command line, or "
            f"columns: {{{role}: {header!r}}} in a parameter file."
        )


def _roles(columns: Any) -> dict[str, str]:
    """The option ``columns``, which a command line writes as ``quantity:Aantal,price:Koers``."""
    if isinstance(columns, str):
        columns = dict(pair.strip().partition(":")[::2] for pair in columns.strip("{}").split(","))
    if not isinstance(columns, Mapping):
        raise InputError(
            f"columns must say which header plays which role, as {{'quantity': 'Units'}}; got {columns!r}."
        )
    for role in columns:
        check_choice(role, "role of a column", ROLES)
    return {role: str(header).strip() for role, header in columns.items()}


def require_size(source: object, size: int = 0, cells: int = 0) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS:
        limit = f"{MAX_BYTES // 10**6:,} MB unpacked" if size > MAX_BYTES else f"{MAX_CELLS:,} cells"
        raise InputError(f"{source} is over the limit of {limit}. Keep fewer assets or days in it.")
