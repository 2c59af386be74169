"""The findings as a reader meets them: in a few sentences, drawn as intervals, and beside the thesis's exhibits."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from riskkit.errors import unknown_name
from riskkit.workbench.records import UNTESTABLE, Record

_SENTENCES = {
    "agrees": "The data support the thesis on {}.",
    "differs": "They contradict it on {}.",
    "inconclusive": "They cannot tell whether it is right on {}.",
    UNTESTABLE: "They cannot test it on {}.",
}
_DRAWING_WIDTH = 160


def in_words(items: Iterable[str]) -> str:
    """Items joined as in a sentence, with semicolons where they have commas or an "and" of their own."""
    *first, last = items
    mark = ";" if any("," in each or " and " in each for each in (*first, last)) else ","
    return f"{f'{mark} '.join(first)}{mark * (mark == ';')} and {last}" if first else last


def overview(findings: Sequence[Record]) -> list[str]:
    """A sentence each on what held, what did not and what the data cannot tell, of the thesis's own claims."""
    claims = [each for each in findings if each["about"] and not each["own"]]
    topics = {verdict: [each["about"] for each in claims if each["verdict"] == verdict] for verdict in _SENTENCES}
    sentences = [_SENTENCES[verdict].format(in_words(dict.fromkeys(each))) for verdict, each in topics.items() if each]
    if sentences and not topics["agrees"]:
        sentences.insert(0, "The data confirm none of the thesis's claims.")
    return sentences


def drawing(finding: Record) -> dict[str, float] | None:
    """Where the estimate, its interval and the claim's region lie across a small picture, in pixels."""
    if finding["estimate"] is None:
        return None
    numbers = {key: finding[key] for key in ("estimate", "low", "high", "above", "below") if finding[key] is not None}
    least, span = min(numbers.values()), max(numbers.values()) - min(numbers.values())
    places = {key: _DRAWING_WIDTH * (0.1 + 0.8 * ((x - least) / span if span else 0.5)) for key, x in numbers.items()}
    open_ends = {"above": 0, "below": _DRAWING_WIDTH, "low": places["estimate"], "high": places["estimate"]}
    return {key: round(x, 1) for key, x in (open_ends | places).items()} | {"width": _DRAWING_WIDTH}


def account_for(exhibits: Sequence[Record], shown: Sequence[Mapping[str, Any]]) -> list[Record]:
    """Each of the thesis's exhibits, with those of ours that were ``shown`` beside it, or the reason for none."""
    names, accounted = [each["exhibit"] for each in exhibits], []
    for name in (name for each in shown for name in each["cf"] if names and name not in names):
        raise unknown_name("exhibit", name, names)
    for exhibit in exhibits:
        ours = [{key: each[key] for key in ("caption", "anchor")} for each in shown if exhibit["exhibit"] in each["cf"]]
        reason = None if ours else exhibit["reason"] or "This run's data or parameters give no counterpart."
        accounted.append(exhibit | {"ours": ours, "reason": reason})
    return accounted
