"""The set of points that meet some limits: the one form in which every constraint reaches a solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from riskkit.common.checks import Array

TOLERANCE = 1e-7
"""Beside numbers near 1, a difference below this is the solver's rounding."""
FAR = 1e4
"""Beside positions near 1, a limit beyond this upsets a solver."""
NEAR = 100
"""Positions within this factor of 1 are found accurately by an interior-point solver too."""


class Halfspaces(NamedTuple):
    """The set in which ``normals @ z >= offsets``."""

    normals: csr_array
    offsets: Array


class Cones(NamedTuple):
    """The set in which ``rows @ z + offsets`` lies in some of Clarabel's cones, each taking its rows in turn."""

    rows: Any
    offsets: Array
    kinds: list[Any]


@dataclass(frozen=True)
class Region:
    """``lower <= z <= upper`` and ``floors <= rows @ z <= ceilings``, within any cones, with any whole numbers.

    Any limit may be infinite. The variables that have a P&L come first, and those that only serve a limit follow.
    """

    lower: Array
    upper: Array
    rows: csr_array
    floors: Array
    ceilings: Array
    cones: tuple[Cones, ...] = ()
    integers: tuple[int, ...] = ()

    @classmethod
    def between(cls, lower: Array, upper: Array) -> Self:
        return cls(lower, upper, csr_array((0, len(lower))), np.empty(0), np.empty(0))

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def is_polyhedron(self) -> bool:
        return not self.cones and not self.integers

    def with_variables(self, lower: Any, upper: Any) -> Self:
        """Add variables with these bounds, after the others."""
        lower, upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return replace(self, lower=lower, upper=upper, rows=stacked([self.rows], len(lower)))

    def with_rows(self, rows: Any, floors: Any, ceilings: Any) -> Self:
        """Add the limits ``floors <= rows @ z <= ceilings``. Rows may be dense, and may stop short of the end of z."""
        rows = stacked([self.rows, rows], self.size)
        floors, ceilings = (np.broadcast_to(each, rows.shape[0] - len(self.floors)) for each in (floors, ceilings))
        return replace(
            self, rows=rows, floors=np.append(self.floors, floors), ceilings=np.append(self.ceilings, ceilings)
        )

    def with_distances(self, centre: Array) -> Self:
        """Add a variable for each entry of ``centre``, which is at least the distance of z from it."""
        count, first = len(centre), np.tile(np.arange(len(centre)), 2)
        values = np.column_stack([np.repeat([1.0, -1.0], count), np.ones(2 * count)]).ravel()
        rows = csr_array((values, np.column_stack([first, first + self.size]).ravel(), 2 * np.arange(2 * count + 1)))
        free = np.full(count, np.inf)
        return self.with_variables(-free, free).with_rows(rows, np.append(centre, -centre), np.inf)

    def with_cones(self, rows: Any, offsets: Array, kinds: list[Any]) -> Self:
        return replace(self, cones=(*self.cones, Cones(stacked([rows], self.size), offsets, kinds)))

    def within(self, distance: float) -> Self:
        """Leave out the linear limits that bind only beyond this distance from zero. With none, this is itself."""
        limits = {"lower": -1, "floors": -1, "upper": 1, "ceilings": 1}
        far = {side: sign * getattr(self, side) > distance for side, sign in limits.items()}
        if not any(np.isfinite(getattr(self, side)[far[side]]).any() for side in limits):
            return self
        near: Any = {side: np.where(far[side], sign * np.inf, getattr(self, side)) for side, sign in limits.items()}
        return replace(self, **near)

    def homogenised(self) -> "Region":
        """The set of ``(s, s z)`` for every z in this convex one and every s of zero or more."""

        def scaling(rows: csr_array, offsets: Array) -> csr_array:
            """The rows, with their offsets as the coefficients of a new first variable."""
            starts = rows.indptr[:-1]
            values, columns = np.insert(rows.data, starts, offsets), np.insert(rows.indices + 1, starts, 0)
            return csr_array((values, columns, rows.indptr + np.arange(len(starts) + 1)), (len(starts), self.size + 1))

        (normals, offsets), equalities = self.sides
        free = np.full(self.size, np.inf)
        region = Region.between(np.append(0, -free), np.append(np.inf, free))
        region = region.with_rows(scaling(normals, -offsets), 0, np.where(equalities, 0, np.inf))
        cones = (Cones(scaling(rows, offsets), 0 * offsets, kinds) for rows, offsets, kinds in self.cones)
        return replace(region, cones=tuple(cones))

    @cached_property
    def sides(self) -> tuple[Halfspaces, Any]:
        """Every finite linear limit as a halfspace, and which of them hold with equality. Those come first."""
        axes = csr_array((np.ones(self.size), np.arange(self.size), np.arange(self.size + 1)))
        floors, ceilings = np.append(self.lower, self.floors), np.append(self.upper, self.ceilings)
        equal = floors == ceilings
        chosen = [
            np.flatnonzero(each) for each in (equal, np.isfinite(floors) & ~equal, np.isfinite(ceilings) & ~equal)
        ]
        normals = stacked([axes, self.rows], self.size)[np.concatenate(chosen)]
        normals.data[normals.indptr[len(chosen[0]) + len(chosen[1])] :] *= -1
        offsets = np.concatenate([floors[chosen[0]], floors[chosen[1]], -ceilings[chosen[2]]])
        return Halfspaces(normals, offsets), np.arange(len(offsets)) < len(chosen[0])

    def halfspaces(self) -> Halfspaces:
        """Every finite linear limit as a one-sided inequality, so that an equality gives two."""
        (normals, offsets), equalities = self.sides
        count = int(equalities.sum())
        return Halfspaces(stacked([normals, -normals[:count]], self.size), np.append(offsets, -offsets[:count]))

    def row_halfspaces(self) -> Halfspaces:
        """Every finite limit on a row as a one-sided inequality, without the bounds."""
        free = np.full(self.size, np.inf)
        return replace(self, lower=-free, upper=free).halfspaces()

    def violation(self, z: Array) -> float:
        """The most by which z breaks a linear limit, relative to 1 plus the size of its terms; zero inside."""
        (normals, offsets), equalities = self.sides
        short = (offsets - normals @ z) / (1 + abs(normals) @ abs(z))
        return float(np.where(equalities, abs(short), short).max(initial=0))


def stacked(blocks: Sequence[Any], width: int) -> csr_array:
    """Dense or sparse blocks of rows, one above another, each filled out with zeros to this width.

    SciPy's own stacking needs equal widths, and takes longer than a small programme does.
    """
    parts = [
        (each.data, each.indices, np.diff(each.indptr)) if hasattr(each, "indptr") else _parts(each) for each in blocks
    ]
    values, columns, lengths = map(np.concatenate, zip(*parts, strict=True))
    return csr_array((values, columns, np.append(0, np.cumsum(lengths))), (len(lengths), width))


def _parts(dense: Array) -> tuple[Array, Any, Any]:
    dense = np.atleast_2d(dense)
    present = dense != 0
    return dense[present].astype(float), np.nonzero(present)[1], present.sum(axis=1)
