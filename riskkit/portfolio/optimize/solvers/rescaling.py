"""cvxpy expressions restated so that all that the solver sees is near 1.

Its tolerances are relative to the largest number in the programme. So with a turnover of a million beside positions
near 1, it stops far from the optimum and reports success.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from riskkit.errors import InputError
from riskkit.portfolio.optimize.solvers.region import FAR, NEAR

_MOST_STEPS = 6
"""Each step halves the error in the logarithm of a linear limit's unit, so six bring even 1e100 within ``NEAR``."""
_PROPORTIONAL = cp.abs, cp.max, cp.maximum, cp.min, cp.minimum, cp.norm1, cp.norm_inf, cp.Pnorm, cp.sum_largest
_SIGNS = ("nonneg", "nonpos")
_POWER = type(cp.square(cp.Variable()))


def rescaled(constraints: list[Any], x: Any) -> list[Any]:
    """Restate constraints on positions ``x`` that are near 1. They allow the same positions as before."""
    sizes = {x.id: 1.0}
    for constraint in constraints * 2:  # a variable may be tied to x only through a later one
        sizes |= _implied_sizes(constraint, sizes)
    for constraint in constraints:
        _probe(constraint, dict.fromkeys((each.id for each in constraint.variables()), 1))
    return [_constraint(each, sizes) for each in constraints]


def natural_unit(constraints: list[Any], x: Any) -> float:
    """Roughly the size of the positions that the constraints force; or if they force none, that they allow."""
    unit = 1.0
    for _ in range(_MOST_STEPS):
        forced, allowed = [], []
        for each in constraints:
            if isinstance(each, Equality | Inequality) and (effect := _effect(each, {x.id: unit})) > 0:
                _probe(each, {})
                ratios = np.ravel(each.expr.value) / effect
                forced += list(abs(ratios) if isinstance(each, Equality) else ratios)
                allowed += list(-ratios[ratios < 0])
        ratio = max(forced, default=0) if max(forced, default=0) > 0 else min(allowed, default=1)
        if not np.isfinite(ratio) or 1 / NEAR < ratio < NEAR:
            break
        unit *= np.sqrt(ratio)  # half the way, since the constraint may be quadratic
    return unit


def _effect(constraint: Any, sizes: Mapping[int, float]) -> float:
    """How far a constraint moves as some variables go from zero to these sizes."""
    with np.errstate(all="ignore"):
        _probe(constraint, {})
        base = constraint.expr.value
        _probe(constraint, sizes)
        return np.max(abs(constraint.expr.value - base))


def _probe(owner: Any, sizes: Mapping[int, float]) -> None:
    """Put the variables at an irregular point, at which to measure each part. One without a size is zero."""
    for each in owner.variables():
        each.save_value(sizes.get(each.id, 0) * np.sin(1 + np.arange(each.size) ** 2).reshape(each.shape))


def _implied_sizes(constraint: Any, known: Mapping[int, float]) -> dict[int, float]:
    """A caller's own variable, such as an amount bought, has the size at which it weighs as much as the known ones."""
    free = [
        each.id
        for each in constraint.variables()
        if each.id not in known and not any(flag for name, flag in each.attributes.items() if name not in _SIGNS)
    ]
    if not free or not isinstance(constraint, Equality | Inequality):
        return {}
    with np.errstate(all="ignore"):
        sizes = {each: _effect(constraint, known) / _effect(constraint, {each: 1}) for each in free}
    return {each: float(size) for each, size in sizes.items() if 0 < size < np.inf}


def _constraint(constraint: Any, sizes: Mapping[int, float]) -> Any:
    """Restate a constraint on the rescaled variables, and divide it by its own size."""
    parts = [_expression(each, sizes) for each in constraint.args]
    if not isinstance(constraint, Equality | Inequality):
        return constraint.copy([each / _size(parts) for each in parts])
    # Each row by its limit, if that is far; a row that is small at this point by chance must not be blown up.
    varying = _size([each for each in parts if not each.is_constant()])
    limits = sum(abs(each.value) for each in parts if each.is_constant())
    difference = cp.multiply(1 / np.maximum(varying, limits), parts[0] - parts[1])
    return difference == 0 if isinstance(constraint, Equality) else difference <= 0


def _expression(node: Any, sizes: Mapping[int, float]) -> Any:
    """Each norm, maximum or power takes arguments near 1, since the solver gets a variable for its value."""
    if isinstance(node, cp.Variable):
        return node * sizes[node.id] if sizes.get(node.id, 1) != 1 else node
    if node.is_constant():
        return node
    parts = [_expression(each, sizes) for each in node.args]
    if node.is_affine() or node.is_atom_affine():
        return node.copy(parts)
    size = _size([each for each in parts if not each.is_constant()])
    if isinstance(node, _PROPORTIONAL):
        return size * node.copy([each / size for each in parts])
    if isinstance(node, _POWER):
        return size ** float(node.p.value) * node.copy([parts[0] / size])
    if isinstance(node, cp.QuadForm | cp.quad_over_lin) and parts[1].is_constant():
        return size**2 * node.copy([parts[0] / size, parts[1]])
    if size > FAR:
        raise InputError(
            f"A constraint takes {type(node).__name__} of numbers near {size:.0e}, which the solver cannot do "
            "accurately. Divide them by their usual size, such as the budget."
        )
    return node.copy(parts)


def _size(parts: list[Any]) -> float:
    """The largest finite magnitude in these expressions at the probed point, or 1 if that is zero."""
    with np.errstate(all="ignore"):
        values = [abs(np.asarray(each.value, dtype=float)) for each in parts]
    return max((each[np.isfinite(each)].max(initial=0) for each in values), default=0) or 1.0
