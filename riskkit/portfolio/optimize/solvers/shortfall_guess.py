"""A quick guess at the least shortfall, by Newton steps on a version of it whose kink is rounded off.

It only tells the exact programme which scenarios to look at first, so a poor guess costs time and not accuracy.
"""

from contextlib import suppress
from dataclasses import dataclass

import clarabel
import numpy as np

from riskkit.common.checks import Array
from riskkit.portfolio.optimize.solvers.programme import ConicForm
from riskkit.portfolio.optimize.solvers.region import Cones, Region
from riskkit.risk.measures import tail_measures

_MOST_STEPS = 10
"""Each step reads all the scenarios, so a guess that is slow to settle would cost the time that it is to save."""
_ROUGH = 3e-3
_PENALTY = 1e3
"""The price of going over a cap, in a step that cannot yet reach it."""


@dataclass(frozen=True)
class Shortfall:
    """The objective ``t + sum(weights * max(loss - t, 0))``, with ``loss = -pnl @ z`` and t either free or ``level``.

    Any ``cost @ z`` is added to it. With a ``cap``, the cost alone is minimised, and the shortfall may not exceed that.
    Only an objective with a cost may have a cap, or a fixed level other than zero.
    """

    pnl: Array
    weights: Array
    free_level: bool
    cost: Array | None = None
    cap: float | None = None
    level: float = 0

    def tail(self, losses: Array) -> tuple[float, float]:
        """The best free level t for these losses, and the shortfall there: their VaR and CVaR."""
        total = self.weights.sum()
        var, cvar = tail_measures(losses, 1 - 1 / total, self.weights / total if np.ptp(self.weights) else None)
        return float(var), float(cvar)


def guess_excess(shortfall: Shortfall, region: Region, band: int) -> Array:
    """Guess each scenario's loss above the level t at the optimum.

    The start is a mean-variance portfolio, with second moments from about ``band`` evenly spaced scenarios. Each step
    rounds off the kink of ``max(excess, 0)`` just widely enough to hold the ``band`` scenarios nearest to t, which then
    supply the curvature. A step is cut to a third until it lowers the rounded objective, or is a thousandth of its
    length. The guess has settled once a step moves those scenarios by under a fifth of the rounded part's reach, since
    their ranking then changes little. These numbers affect only the time taken.

    All are zero if the steps do not settle, as when the optimum is riskless and every scenario ties.
    """
    pnl, weights, form = shortfall.pnl, shortfall.weights, ConicForm(region, rough=True)
    wider = region if shortfall.cap is None else region.with_variables(0, np.inf)
    cost = np.zeros(pnl.shape[1]) if shortfall.cost is None else shortfall.cost
    with suppress(ValueError, FloatingPointError), np.errstate(all="raise", under="ignore"):
        sample = pnl[:: len(pnl) // band]
        z = _least_quadratic(form, sample.T @ sample / len(sample), weights @ pnl / -weights.sum())
        excess = pnl @ -z
        level = shortfall.tail(excess)[0] if shortfall.free_level else shortfall.level
        excess -= level
        for _ in range(_MOST_STEPS):
            near = np.argpartition(abs(excess), band)[:band]
            reach = abs(excess[near]).max()
            slopes, curvatures = weights * (0.5 + excess / (2 * reach)).clip(0, 1), weights[near] / (2 * reach)
            gradient, rows, rise, centre = -slopes @ pnl, pnl[near], 0.0, np.zeros(len(z))
            if shortfall.free_level:  # t follows the step, to its best value for each
                centre, rise = curvatures @ rows / curvatures.sum(), (slopes.sum() - 1) / curvatures.sum()
                gradient, rows = gradient + (slopes.sum() - 1) * centre, rows - centre
            hessian = rows.T * curvatures @ rows
            if shortfall.cap is None:
                step, price = _least_quadratic(form, hessian, gradient + cost - hessian @ z) - z, 1.0
            else:
                room = shortfall.cap - level - weights @ excess.clip(min=0)
                step, price = _capped_step(wider, z, hessian, gradient, cost, room)
            rise -= float(centre @ step)
            change, length, value = pnl @ -step - rise, 1.0, weights @ _rounded(excess, reach)
            linear = rise + cost @ step / price
            while length > 1e-3 and length * linear + weights @ _rounded(excess + length * change, reach) > value:
                length /= 3
            z, level, excess = z + length * step, level + length * rise, excess + length * change
            if length * change[near].std() < 0.2 * reach:
                return excess
    return np.zeros(len(pnl))


def _rounded(excess: Array, reach: float) -> Array:
    """``max(excess, 0)``, with a parabola within ``reach`` of zero."""
    return np.maximum(excess, 0) + np.maximum(reach - abs(excess), 0) ** 2 / (4 * reach)


def _ridged(hessian: Array) -> Array:
    """Add a millionth of the mean diagonal, so that even a singular Hessian gives a finite step."""
    return hessian + 1e-6 * hessian.diagonal().mean() * np.eye(len(hessian))


def _least_quadratic(form: ConicForm, hessian: Array, gradient: Array) -> Array:
    return np.array(form.solve(gradient, _ROUGH, _ridged(hessian)).x[: len(hessian)])


def _capped_step(
    wider: Region, z: Array, hessian: Array, gradient: Array, cost: Array, room: float
) -> tuple[Array, float]:
    """The step of least cost that raises the quadratic model of the shortfall by at most ``room``, and room's price.

    The region's last variable is how far the step goes ``over``.
    With ``spare = room + over - gradient @ step``, that limit is the cone ``|(spare - 1/2, root @ step)| <= spare +
    1/2``, where ``root`` is the Hessian's factor.
    """
    root = np.linalg.cholesky(_ridged(hessian)).T
    rows = np.zeros((len(z) + 2, wider.size))
    rows[:2, : len(z)], rows[:2, -1], rows[2:, : len(z)] = -gradient, 1, root
    offsets = np.append(room + gradient @ z + [0.5, -0.5], -root @ z)
    form = ConicForm(wider, Cones(rows, offsets, [clarabel.SecondOrderConeT(len(rows))]), rough=True)
    objective = np.concatenate([cost, np.zeros(wider.size - len(z) - 1), [_PENALTY]])
    result = form.solve(objective, _ROUGH / 30)
    return np.array(result.x[: len(z)]) - z, sum(result.z[-len(rows) :][:2])
