"""Asking for many symbols from a provider that may fail, or limit requests."""

import time
from collections.abc import Callable

from riskkit.data.io.downloads.providers import FetchError, PassingError, UnknownSymbolError

_PAUSES, _LONGEST_WAIT, _MOST_IN_A_ROW = (1, 4), 60, 5


def failures_of(fetch: Callable[[str], object], symbols: list[str]) -> dict[str, FetchError]:
    """Fetch each symbol, and give the last failure of those that never came.

    Retries go in rounds, so that the pauses do not grow with the number of symbols, and the rounds go on while they
    settle any. A request to pause ends a round, and so do five failures in a row. An unknown symbol is not one of them.
    """
    failures: dict[str, FetchError] = dict.fromkeys(symbols, PassingError("not tried, as those before it failed"))
    waiting, fruitless = list(symbols), 0
    while True:
        streak, wait = 0, None
        for symbol in list(waiting):
            waiting.remove(symbol)
            try:
                fetch(symbol)
                del failures[symbol]
            except FetchError as error:
                failures[symbol] = error
            if isinstance(failure := failures.get(symbol), UnknownSymbolError | None):
                streak = fruitless = 0
                continue
            if isinstance(failure, PassingError):
                waiting.append(symbol)
                wait = failure.wait
            if (streak := streak + 1) == _MOST_IN_A_ROW or wait is not None:
                break
        if not waiting or fruitless == len(_PAUSES) or (wait or 0) > _LONGEST_WAIT:
            return failures
        time.sleep(max(_PAUSES[fruitless], wait or 0))
        fruitless += 1
