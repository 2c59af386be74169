"""Finding the highest of the likelihood's peaks, for one sample or from day to day."""

from riskkit.common.checks import Array
from riskkit.errors import FitError
from riskkit.models.garch.kernel import NU, OMEGA
from riskkit.models.garch.newton import Peak, Surface, climb
from riskkit.models.garch.solver import Problem

_TIGHT, _LOOSE, _NEAR = 1e-13, 1e-7, 1e-3
"""The promised gain in log-likelihood at which a climb stops. A gain of g is about ``sqrt(2 g)`` standard errors from
the peak. ``_TIGHT`` polishes the winning peak, and ``_LOOSE`` is enough to rank peaks. ``_NEAR`` is for a start close
to a nearly quadratic peak, where the last Newton step can be taken without checking it."""
_ROUND_PEAKS = 1000  # returns from which the likelihood is close to quadratic, and seldom has a second peak


def best_peak(problem: Surface, near: Array | None = None) -> Peak:
    """The highest peak above the problem's starts, polished by a last, tight climb.

    With ``near``, the point of a fit to similar returns, the peak above that point is given if a climb finds one.
    """
    if near is not None and (nearest := climb(problem, near, _NEAR)):
        return nearest
    peak = peaks_above(problem, problem.starts())[0]
    return climb(problem, peak.point, _TIGHT) or peak


def sole_peak(problem: Surface, starts: list[Array]) -> Peak | None:
    """The peak that every one of these starts leads to, or None if they disagree or a climb fails."""
    found = [peak for start in starts if (peak := climb(problem, start, _NEAR))]
    values = [peak.value for peak in found]
    return found[0] if len(found) == len(starts) and max(values) - min(values) < 10 * _NEAR else None


def fit_recursion(returns: Array) -> Array:
    """Fit a zero-mean normal GARCH(1,1) and give only omega, alpha and beta, for callers that make thousands."""
    problem = Problem.of(returns.copy(), 0, student=False)
    return problem.params(best_peak(problem))[OMEGA:NU]


class PeakTracker:
    """Follow every known peak of a rolling window's likelihood, since a lower one can overtake the highest.

    A day changes the window little, so a climb from yesterday's peak takes a few steps, where a search from all the
    starts takes many times as long. A full search is still needed for peaks that are new, and is made:

    - Every ``(window / 280)^2`` days, since new peaks are common only in short windows. That is daily for a window of
      250, every 3 days for 500, and every 13 for 1,000.
    - When no known peak can be climbed any more.
    - When the highest took more than 3 steps to reach (the ``_patience``), which shows that the day's news moved it
      far.

    ``restless`` says that the whole series changes a little each day, as a book's past P&L does when it is revalued, so
    that a longer climb is no news. With a window of 1,000 or more, the patience is then 5 steps, and a climb from a
    known peak stops at the tolerance ``_NEAR``. Otherwise it stops at ``tolerance``.
    """

    def __init__(self, window: int, *, restless: bool = False, tolerance: float = _LOOSE) -> None:
        """Start with no peaks, and with a last day of -2, which no day from 0 on follows."""
        self._tolerance, self._patience = (_NEAR, 5) if restless and window >= _ROUND_PEAKS else (tolerance, 3)
        self._interval = max(1, round((window / 280) ** 2))
        self._peaks: list[Peak] = []
        self._days, self._last = 0, -2

    def on(self, day: int, problem: Surface) -> Peak:
        """The highest peak for this day's window. Any day but the one after the last starts afresh."""
        if day != self._last + 1:
            self._peaks, self._days = [], 0
        peaks = peaks_above(problem, [peak.point for peak in self._peaks], self._tolerance, required=False)
        if self._days % self._interval == 0 or not peaks or peaks[0].steps > self._patience:
            peaks = peaks_above(problem, [peak.point for peak in peaks] + problem.starts())
        self._peaks, self._days, self._last = peaks, self._days + 1, day
        return peaks[0]


def peaks_above(
    problem: Surface, starts: list[Array], tolerance: float = _LOOSE, *, required: bool = True
) -> list[Peak]:
    """The distinct peaks above these starts, highest first. Finding none is an error if one is ``required``.

    A peak within 1e-5 in log-likelihood of the one above it is taken for that peak, reached from another start. One
    that is 10 or more below the highest is dropped, as too low to overtake it soon.
    """
    found = [peak for start in starts if (peak := climb(problem, start, tolerance))]
    if required and not found:
        raise FitError("The GARCH likelihood has no maximum that could be found. Look for stale or extreme returns.")
    found.sort(key=lambda peak: -peak.value)
    rivals = zip(found[1:], found, strict=False)
    return found[:1] + [peak for peak, above in rivals if found[0].value - 10 < peak.value < above.value - 1e-5]
