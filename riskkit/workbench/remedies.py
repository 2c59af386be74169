"""A message's remedy in the terms of the place where the user is: a flag, a report's parameter or a view's control.

The library writes a remedy as ``name=value``, "the option name" or "set name to value". Only the text is read, since a
message may have come from another process.
"""

import re
from collections.abc import Callable, Collection, Mapping

_VALUE = r"""\{[^{}]*\}|'[^']*'|"[^"]*"|\w+(?:\.\d+)?"""
_READING = {"column": "reading", "side": "positions_reading"}
_FOR_EVERY_PLACE = "on the command line"


def as_flags(message: str, flags: Mapping[str, str]) -> str:
    """For a command, given what to type for each keyword: ``--gaps``, or ``--read side=`` for one within a flag."""

    def spell(name: str, value: str) -> str:
        pairs = value.strip("{}").replace("'", "").replace(": ", "=").replace("=None", "=none")
        typed = f"'{pairs}'" if " " in pairs else pairs
        return f"{flags[name]}{'' if flags[name].endswith('=') else ' '}{typed}".strip()

    return _reworded(message, flags, spell)


def as_parameters(message: str, names: Collection[str]) -> str:
    """For ``riskkit run``, given the names of the study's parameters."""
    parameters = {name: holder for name, holder in _READING.items() if holder in names} | {name: name for name in names}

    def spell(name: str, value: str) -> str:
        value = value.replace("'", "").replace(": None", ": null")
        setting = f"{name}={value}" if parameters[name] == name else f"{parameters[name]}={{{name}: {value}}}"
        return f"-p '{setting}'" if " " in setting else f"-p {setting}" + "..." * (not value)

    return _reworded(message, parameters, spell)


def as_controls(message: str, labels: Mapping[str, str]) -> str:
    """For a view, given the label of the control for each keyword."""

    def spell(name: str, value: str) -> str:
        shown = value.strip("{}").replace("'", "")
        return f'the control "{labels[name]}"' + f" set to {shown}" * bool(shown)

    message = re.sub(rf": (?:as a keyword|\w+=\S.*?) in Python, .*?{_FOR_EVERY_PLACE}.*?\.(?=\s|$)", ".", message)
    return _reworded(message, labels, spell)


def _reworded(message: str, names: Collection[str], spell: Callable[[str, str], str]) -> str:
    """Each remedy that names one of these keywords, spelt anew. A sentence that already covers every place stays."""
    if not names:
        return message
    name = "|".join(map(re.escape, names))
    remedy = re.compile(
        rf"(?P<verb>\b[Ss]et) (?P<set>{name})(?: to |=)(?P<to>{_VALUE})"
        rf"|(?:\b[Tt]he option |(?<![^\s(])(?=\w+=))(?P<name>{name})\b"
        rf"(?:=(?P<value>{_VALUE})?| or (?P<other>{name})\b)?(?: in a risk estimate)?"
    )

    def replacement(found: re.Match[str]) -> str:
        if found["verb"]:
            return f"{'Use' if found['verb'] == 'Set' else 'use'} {spell(found['set'], found['to'])}"
        text = " or ".join(spell(each, found["value"] or "") for each in (found["name"], found["other"]) if each)
        return f"T{text[1:]}" if found[0].startswith("The ") and text.startswith("the ") else text

    sentences = re.split(r"(?<=\.)(?=\s+[A-Z])", message)
    return "".join(each if _FOR_EVERY_PLACE in each else remedy.sub(replacement, each) for each in sentences)
