"""A compiled dual simplex method that finds a few linear limits that no point can meet together.

The proof of a least VaR asks this a hundred thousand times, of programmes with a dozen variables. Each takes about
thirty microseconds here, which is less than a call to HiGHS. Plain loops stand for array expressions, since numba
compiles those in a fraction of the time.
"""

import numpy as np
from numba import njit

from riskkit.common.checks import Array

_ZERO = 1e-9


@njit(cache=True, error_model="numpy")
def find_conflict(normals: Array, offsets: Array, priorities: Array, multipliers: Array) -> int:
    """Look for limits ``z @ normals >= offsets`` that add up to an impossible one, and give the number of steps taken.

    The first limits are the variables' lower bounds and then their upper bounds, all finite. From a corner of that box,
    each step swaps in the limit with the largest breach times priority, so one of priority zero is never used. A limit
    that no swap can meet is a conflict, and ``multipliers`` gets the weight of each limit in it. They are left at zero
    if there is none, or if the sum fails a last check that it cannot hold anywhere in the box (Farkas's lemma).
    """
    size, count = normals.shape
    edges, point, prices, parts = np.zeros((size, size)), np.zeros(size), np.zeros(size), np.zeros(size)
    basis, breaches = np.zeros(size, np.int64), np.zeros(count)
    for i in range(size):
        prices[i] = 1.5 + np.sin(1.0 + i * i)  # an irregular objective, so that steps seldom tie and cycle
        basis[i], edges[i, i] = i + size * (i % 2), 1 - 2 * (i % 2)
        point[i] = edges[i, i] * offsets[basis[i]]

    for step in range(1, 100 * size + 100):
        for k in range(count):
            breaches[k] = offsets[k]
        for j in range(size):
            coordinate = point[j]
            for k in range(count):
                breaches[k] -= coordinate * normals[j, k]
        entering, worst = -1, 0.0
        for k in range(count):
            if (breaches[k] - _ZERO) * priorities[k] > worst:
                entering, worst = k, (breaches[k] - _ZERO) * priorities[k]
        if entering < 0:
            return step

        leaving, ratio = -1, np.inf
        for i in range(size):
            part = 0.0
            for j in range(size):
                part += edges[i, j] * normals[j, entering]
            parts[i] = part
            if part > _ZERO and prices[i] < ratio * part:
                leaving, ratio = i, prices[i] / part
        if leaving < 0:
            margin = offsets[entering]
            for i in range(size):
                parts[i] = -parts[i] if parts[i] < -1e-13 else 0.0
                margin += parts[i] * offsets[basis[i]]
            for j in range(size):
                remainder = normals[j, entering]
                for i in range(size):
                    remainder += parts[i] * normals[j, basis[i]]
                margin -= abs(remainder) * (abs(offsets[j]) + abs(offsets[size + j]))
            if margin > 0:
                multipliers[entering] = 1
                for i in range(size):
                    multipliers[basis[i]] += parts[i]
            return step

        for j in range(size):
            edges[leaving, j] /= parts[leaving]
            point[j] += breaches[entering] * edges[leaving, j]
        for i in range(size):
            if i != leaving:
                part = parts[i]
                prices[i] -= ratio * part
                for j in range(size):
                    edges[i, j] -= part * edges[leaving, j]
        prices[leaving], basis[leaving] = ratio, entering
    return 100 * size + 100
