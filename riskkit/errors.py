"""The errors that riskkit raises. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class RiskkitError(Exception):
    """The root of every error that riskkit raises on purpose."""


class InputError(RiskkitError, ValueError):
    """An argument, a parameter or a file cannot be used as given."""


class ClusterError(RiskkitError):
    """The engines could not be started or reached, or were lost."""


class DownloadError(RiskkitError):
    """A provider of prices could not be reached, or had none."""


class FitError(RiskkitError):
    """A model could not be fitted to these data."""


class InfeasibleError(RiskkitError):
    """No portfolio meets the constraints."""


class UnboundedError(RiskkitError):
    """The objective improves without limit as the positions grow."""


class SolverError(RiskkitError):
    """An optimiser could not find an answer that it can vouch for."""


class RiskkitWarning(UserWarning):
    """A figure was computed, but an assumption behind it does not hold."""


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """An error that suggests the nearest known name, or else lists them."""
    choices = list(known)
    if nearest := closest(name, choices):
        return InputError(f"Unknown {kind} {name!r}: did you mean {nearest!r}?")
    return InputError(f"Unknown {kind} {name!r}. Known: {listing(choices, most=20) or 'none'}.")


def closest(name: object, known: Iterable[object]) -> str | None:
    """The known name most like this one, or else one that starts with it or that it starts with; or None."""
    text, choices = str(name).lower(), {str(choice).lower(): str(choice) for choice in known}
    parts = [
        choice for choice in choices if len(text) > 1 and (choice.startswith(text) or text.startswith(f"{choice} "))
    ]
    return next((choices[each] for each in get_close_matches(text, choices, n=1) + parts), None)


def sentence(clause: str) -> str:
    """A note as a sentence of its own. An empty one stays empty."""
    return clause and f"{clause[0].upper()}{clause[1:]}."


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined by commas, cut short when there are many."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
