"""A finding as it is recorded: its numbers, its verdict, and both in words."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from riskkit.errors import InputError
from riskkit.models.estimates import LEVEL, Estimate
from riskkit.workbench.records import UNTESTABLE, Record, slug
from riskkit.workbench.report.tables import format_value

_BLANK = dict.fromkeys(("estimate", "low", "high", "above", "below")) | {"measure": "", "format": "", "region": ""}


def stated(id: str, claim: str, verdict: str, untestable: str, basis: str, **words: Any) -> Record:
    """A finding that rests on no number of its own."""
    if id and not re.fullmatch(r"[a-z0-9_]{1,100}", id):
        raise InputError(f"A finding's id is a stable name of a-z, 0-9 and _. Got {id!r}.")
    verdict, basis = (UNTESTABLE, untestable) if untestable else (verdict, basis)
    names = {"id": id or slug(claim), "anchor": f"finding-{id or slug(claim)}"}
    return names | {"claim": claim, "verdict": verdict, "basis": basis} | _BLANK | words


def judged(estimate: Estimate | None, above: float | None, below: float | None, measure: str, format: str) -> Record:
    """The estimate, the region that the claim asserts and the verdict, as the fields of a finding."""
    if not isinstance(estimate, Estimate):
        raise InputError(f"Give an rk.Estimate, with its interval or as an exact fact; got {estimate!r}.")
    verdict = estimate.verdict(above, below)
    numbers = {"estimate": estimate.value, "low": estimate.low, "high": estimate.high, "above": above, "below": below}
    text = {
        name: format_value(None if each is None else float(each), format or ",.3g") for name, each in numbers.items()
    }
    side = "above" if below is None else "below"
    edges = (
        f"between {text['above']} and {text['below']}" if text["above"] and text["below"] else f"{side} {text[side]}"
    )
    shown = text["estimate"] + (f" ({LEVEL:.0%} interval {text['low']} to {text['high']})" if text["low"] else "")
    if not all(each is None or math.isfinite(each) for each in (estimate.value, estimate.low, estimate.high)):
        verdict, numbers, shown = "inconclusive", {"above": above, "below": below}, "these data cannot bound it"
    fields = _BLANK | {name: float(each) for name, each in numbers.items() if each is not None}
    words = {"ours": f"{measure}: {shown}", "measure": measure, "format": format, "region": edges}
    return fields | words | {"verdict": verdict}


def declared(name: str, options: Sequence[Any] | Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """A choice's options by their labels, each with the parameters that it sets."""
    if isinstance(options, Mapping):
        if all(isinstance(each, Mapping) for each in options.values()) and not next(iter(options.values()), True):
            return {str(label): dict(each) for label, each in options.items()}
    elif isinstance(options, list | tuple) and options:
        # The first is the run itself, so it sets nothing.
        labels = dict(zip(map(str, options), options, strict=True))
        return {label: {name: each} if place else {} for place, (label, each) in enumerate(labels.items())}
    raise InputError(
        f"The choice {name} is a list of that parameter's values, this run's first; or a dict from labels to the "
        "parameters that each sets, with this run's first and empty."
    )
