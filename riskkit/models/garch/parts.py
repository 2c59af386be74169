"""The log-likelihood of any family at order (1,1) with any shocks, with analytic first and second derivatives.

Parameters travel as (mu, phi, omega, alpha, gamma, beta, nu, skew), of which a model uses some. A density knows only
the standardised shocks, a family knows only its news, and the chain rule in :func:`likelihood` joins any pair. The
words are those of :mod:`~riskkit.models.garch.equation`, and the loops are plain for the reasons given in the kernel.
"""

import math

import numpy as np

from riskkit.common.checks import Array
from riskkit.models.garch.equation import LEAN, REACH, SIZE, STATE, presample, recur
from riskkit.models.garch.kernel import compiled, dot, student_constant, sum_of_logs

MU, PHI, OMEGA, ALPHA, GAMMA, BETA, NU, SKEW = range(8)
NAMES = ("mu", "phi", "omega", "alpha", "gamma", "beta", "nu", "skew")

_MARGIN, STIFFNESS = 0.2, 200.0
"""EGARCH's filter is stable if an error in its first state has shrunk by the last day: the sum of ``ln |carry|`` is
below zero. Zero is never reached, since a climb pays ``STIFFNESS / 2`` times the square of any excess of that sum
over ``-_MARGIN``. A peak further inside is not moved."""


@compiled
def likelihood(
    y: Array, regressors: Array, params: Array, student: bool, logs: bool | None, stiffness: float
) -> tuple[float, Array, Array, Array]:
    """The log-likelihood less any penalty for instability, its gradient and Hessian, and the work array.

    The value is minus infinity where EGARCH is unstable or leaves its reach. ``regressors`` has a row for each
    parameter of the mean in use. The work array, which :func:`scores` reads, has a column for each day. Its rows 0 to 5
    are the state's derivatives by the parameters, 6 to 8 are the density's ``by_shape``, and 9 and 10 are the
    derivatives of the log density by x and e.

    A day's ``carry`` is the derivative of the next state by its own. Summing backwards through the carries gives each
    state's ``weight`` in the whole likelihood. The Hessian then needs only the second derivatives of one day's log
    density plus the next state times its weight, which are named like ``by_xe``.
    """
    n, means, alpha, gamma, beta = len(y), len(regressors), params[ALPHA], params[GAMMA], params[BETA]
    gradient, hessian, work = np.zeros(8), np.zeros((8, 8)), np.empty((27, n))
    slopes, by_x, by_e, by_xx, by_xe, by_ee = work[:NU], work[9], work[10], work[11], work[12], work[13]
    z, over, carry = work[14], work[15], work[16]  # A day's ``over`` is one over its deviation.
    with_x, with_e = work[17:22], work[22:27]  # These are the second derivatives by x or e, and alpha to skew.

    e, days = _path(y, regressors, params, logs)
    size, lean, state, start = days[SIZE, 1:], days[LEAN, 1:], days[STATE, 1:], dot(e, e) / n
    for t in range(n):
        over[t] = 1 / math.sqrt(state[t]) if logs is None else lean[t] / e[t] if e[t] else math.exp(-state[t] / 2)
        z[t] = e[t] * over[t]
        carry[t] = beta if logs is None else beta - (alpha * abs(z[t]) + gamma * z[t]) / 2
    if logs is None:
        value, excess = -sum_of_logs(state[:n]) / 2, 0.0
    else:
        excess = _excess(days, params)
        if not excess < _MARGIN:
            return -np.inf, gradient, hessian, work
        value = -dot(np.ones(n), state) / 2 - stiffness * excess**2 / 2
    pull = stiffness * excess

    # The density leaves its derivatives by z in the rows of those by e, and they are converted in place.
    if student:
        value += _skewed_density(z, params[NU], params[SKEW], by_e, by_ee, with_e[3:], work[NU:9], gradient, hessian)
    else:
        value += _normal_density(z, by_e, by_ee)
    for t in range(n):
        rate = over[t] * over[t] / 2 if logs is None else 0.5  # This is the derivative of ln(deviation) by x.
        by_log, bend = -by_e[t] * z[t] - 1, by_ee[t] * z[t] + by_e[t]
        by_x[t], by_xx[t] = by_log * rate, (bend * z[t] - (2 * by_log if logs is None else 0.0)) * rate * rate
        by_e[t], by_xe[t], by_ee[t] = by_e[t] * over[t], -bend * over[t] * rate, by_ee[t] * over[t] * over[t]
    for j in range(3, 5 if student else 3):
        for t in range(n):
            with_x[j, t] = -with_e[j, t] * z[t] * (over[t] * over[t] if logs is None else 1.0) / 2
            with_e[j, t] *= over[t]

    weight, news_by_e = 0.0, np.empty(n)
    for t in range(n - 1, -1, -1):
        falls, news_by_x = e[t] < 0, carry[t] - beta
        if logs is None:
            size_by_e, lean_by_e, size_by_x, lean_by_x, on_news = 2 * e[t], 2 * e[t] * falls, 0.0, 0.0, weight
            by_ee[t] += 2 * weight * (alpha + gamma * falls)
        else:
            size_by_e, lean_by_e, size_by_x, lean_by_x = over[t] * (1 - 2 * falls), over[t], -abs(z[t]) / 2, -z[t] / 2
            on_news = weight + pull / (2 * carry[t]) if pull else weight  # The penalty depends on the news too.
            by_xx[t] -= on_news * news_by_x / 2
            by_xe[t] -= on_news * (alpha * size_by_e + gamma * lean_by_e) / 2
        news_by_e[t] = alpha * size_by_e + gamma * lean_by_e
        with_x[0, t], with_x[1, t], with_x[2, t] = on_news * size_by_x, on_news * lean_by_x, weight
        with_e[0, t], with_e[1, t], with_e[2, t] = on_news * size_by_e, on_news * lean_by_e, 0.0
        weight = by_x[t] + (on_news - weight) * news_by_x + carry[t] * weight if pull else by_x[t] + carry[t] * weight

    # The mean moves the mean squared residual, and so the days before the sample, on which the first state rests.
    level_by_start = 1.0 if logs is None else 1 / start
    first_by_level = alpha + gamma / 2 + beta if logs is None else beta
    d_level = np.zeros(2)
    for m in range(means):
        d_level[m] = -2 * dot(e, regressors[m]) / n * level_by_start
    d_mu, d_phi = first_by_level * d_level[MU], first_by_level * d_level[PHI]
    d_omega, d_alpha, d_gamma, d_beta = 1.0, days[SIZE, 0], days[LEAN, 0], days[STATE, 0]
    for t in range(n):
        slopes[MU, t], slopes[PHI, t], slopes[OMEGA, t] = d_mu, d_phi, d_omega
        slopes[ALPHA, t], slopes[GAMMA, t], slopes[BETA, t] = d_alpha, d_gamma, d_beta
        c = carry[t]
        d_mu, d_phi = c * d_mu - news_by_e[t], c * d_phi - news_by_e[t] * regressors[PHI, t] if means > PHI else 0.0
        d_omega, d_alpha, d_gamma, d_beta = c * d_omega + 1, c * d_alpha + size[t], c * d_gamma + lean[t], c * d_beta
        d_beta += state[t]

    half, on_slope, on_regressor = np.zeros((8, 8)), np.empty(n), np.empty(n)  # The Hessian gains half + half'.
    for j in range(8 if student else NU):
        if means <= j < OMEGA:
            continue
        if j < means:
            for t in range(n):
                on_slope[t] = by_xx[t] * slopes[j, t] / 2 - by_xe[t] * regressors[j, t]
                on_regressor[t] = -by_ee[t] * regressors[j, t] / 2
        elif j < NU:
            for t in range(n):
                on_slope[t] = by_xx[t] * slopes[j, t] / 2 + (with_x[j - ALPHA, t] if j > OMEGA else 0.0)
        if j < NU:
            gradient[j] = dot(by_x, slopes[j]) - (dot(by_e, regressors[j]) if j < means else 0.0)
        for i in range(NU):
            if not means <= i < OMEGA:
                half[i, j] = dot(slopes[i], on_slope if j < NU else with_x[j - ALPHA])
            if i < means and j != OMEGA:
                half[i, j] -= dot(regressors[i], on_regressor if j < means else with_e[j - ALPHA])
    for i in range(means):
        for row in range(3):
            share = days[row, 0] / start if logs is None else 1.0 * (row == STATE)
            half[i, ALPHA + row] += weight * d_level[i] * share
        for j in range(means):
            curve = 2 * dot(regressors[i], regressors[j]) / n * level_by_start
            half[i, j] += weight * first_by_level * (curve if logs is None else curve - d_level[i] * d_level[j]) / 2
    for i in range(8):
        for j in range(8):
            hessian[i, j] += half[i, j] + half[j, i]
    if logs is not None:  # noqa: SIM102 (numba drops only a branch that tests logs alone)
        if pull:
            _penalise(regressors, z, carry, news_by_e, slopes, beta, pull, stiffness, gradient, hessian)
    return value, gradient, hessian, work


def scores(work: Array, regressors: Array, student: bool) -> Array:
    """Parameters by days: the gradient of each day's log density less its mean, from a :func:`likelihood`'s work."""
    result = np.zeros((8, work.shape[1]))
    result[:NU] = work[:NU] * work[9]
    result[: len(regressors)] -= regressors * work[10]
    if student:
        result[NU], result[SKEW] = work[NU] - np.log(work[8]) / 2, work[SKEW]
    return result - result.mean(axis=1, keepdims=True)


@compiled
def penalty(y: Array, regressors: Array, params: Array) -> float:
    """What :func:`likelihood` takes off EGARCH's log-likelihood for being near the edge of stability."""
    return STIFFNESS * _excess(_path(y, regressors, params, True)[1], params) ** 2 / 2


@compiled
def _path(y: Array, regressors: Array, params: Array, logs: bool | None) -> tuple[Array, Array]:
    """The shocks, and the days of their recursion, which starts from their mean square."""
    e = y.copy()
    for m in range(len(regressors)):
        for t in range(len(e)):
            e[t] -= params[m] * regressors[m, t]
    weights = params[ALPHA:NU].copy().reshape(3, 1)
    return e, recur(e, params[OMEGA], weights, presample(dot(e, e) / len(e), 1, logs), logs, False)


@compiled
def _excess(days: Array, params: Array) -> float:
    """How far the sum of EGARCH's ``ln |carry|`` is above ``-_MARGIN``, or infinity if a state has left its reach."""
    carries, strays = np.empty(days.shape[1] - 2), 0
    for t in range(len(carries)):
        z = days[LEAN, t + 1]
        carries[t] = abs(params[BETA] - (params[ALPHA] * abs(z) + params[GAMMA] * z) / 2)
        strays += not abs(days[STATE, t + 2] - days[STATE, 0]) < REACH - 1e-9
    return np.inf if strays else max(sum_of_logs(carries) + _MARGIN, 0.0)


@compiled
def _penalise(
    regressors: Array,
    z: Array,
    carry: Array,
    news_by_e: Array,
    slopes: Array,
    beta: float,
    pull: float,
    stiffness: float,
    gradient: Array,
    hessian: Array,
) -> None:
    """Add the terms of the penalty's derivatives that come from the first derivatives of each ``ln |carry|``."""
    total, day = np.zeros(NU), np.zeros(NU)
    for t in range(len(z)):
        for i in range(NU):
            day[i] = (beta - carry[t]) / 2 * slopes[i, t] if not len(regressors) <= i < OMEGA else 0.0
            day[i] += news_by_e[t] * regressors[i, t] / 2 if i < len(regressors) else 0.0
        day[ALPHA], day[GAMMA], day[BETA] = day[ALPHA] - abs(z[t]) / 2, day[GAMMA] - z[t] / 2, day[BETA] + 1
        over = 1 / carry[t]
        for i in range(NU):
            total[i] += day[i] * over
            for j in range(NU):
                hessian[i, j] += pull * over * over * day[i] * day[j]
    for i in range(NU):
        gradient[i] -= pull * total[i]
        for j in range(NU):
            hessian[i, j] -= stiffness * total[i] * total[j]


@compiled
def _normal_density(z: Array, by_z: Array, by_zz: Array) -> float:
    """The normal log-likelihood of standardised shocks. Each day's derivatives by z are written into the arrays."""
    for t in range(len(z)):
        by_z[t], by_zz[t] = -z[t], -1.0
    return -(len(z) * math.log(2 * math.pi) + dot(z, z)) / 2


@compiled
def _skewed_density(
    z: Array, nu: float, skew: float, by_z: Array, by_zz: Array, with_z: Array, by_shape: Array, g: Array, h: Array
) -> float:
    """The skewed t log-likelihood of standardised shocks, which is Student's if ``skew`` is zero.

    Each day's derivatives go into the arrays: ``with_z`` has those by z and each of nu and skew. ``by_shape`` has
    those by nu and by skew that come through u, and then ``1 + u^2``. The whole sample's derivatives by nu and skew go
    into the gradient g and the Hessian h.

    A day's log density is ``ln(b c) - (nu + 1) ln(1 + u^2) / 2``, with Hansen's constants a, b and c. Here
    ``u = r (b z + a)``, and ``1 / r`` is ``sqrt(nu - 2)`` times the stretch on that side of the mode. A suffix of n or
    s marks a derivative by nu or skew, and a prefix of l marks a logarithm.
    """
    n, k, power = len(z), nu - 2, (nu + 1) / 2
    lc, lc_n, lc_nn = student_constant(nu)
    m, lm_n = 4 * math.exp(lc) * k / (nu - 1), lc_n + 1 / k - 1 / (nu - 1)
    m_n, m_nn = m * lm_n, m * (lm_n**2 + lc_nn - 1 / k**2 + 1 / (nu - 1) ** 2)
    a, b = skew * m, math.sqrt(1 + skew**2 * (3 - m * m))
    b_n, b_s = -(skew**2) * m * m_n / b, skew * (3 - m * m) / b
    b_nn = -(skew**2 * (m_n * m_n + m * m_nn) + b_n * b_n) / b
    b_ns, b_ss = -(2 * skew * m * m_n + b_n * b_s) / b, (3 - m * m - b_s * b_s) / b
    lr_n, over_root, lr_left, lr_right = -0.5 / k, 1 / math.sqrt(k), 1 / (1 - skew), -1 / (1 + skew)

    kernels, curves = by_shape[2], np.empty((3, n))  # A running sum would stop the loop from taking days at once.
    for t in range(n):
        v = b * z[t] + a
        lr_s = lr_left if v < 0 else lr_right
        r = abs(lr_s) * over_root
        u, w_n, w_s = r * v, r * (b_n * z[t] + skew * m_n), r * (b_s * z[t] + m)
        u_z, u_n, u_s = r * b, w_n + u * lr_n, w_s + u * lr_s
        u_nn = r * (b_nn * z[t] + skew * m_nn) + (2 * w_n + 3 * u * lr_n) * lr_n
        u_ns, u_ss = r * (b_ns * z[t] + m_n) + w_n * lr_s + u_s * lr_n, r * b_ss * z[t] + 2 * u_s * lr_s
        kernels[t] = 1 + u * u
        over = 1 / kernels[t]
        by_un = -u * over
        by_u, by_uu = 2 * power * by_un, 2 * power * over * (1 - 2 * over)
        by_z[t], by_zz[t] = by_u * u_z, by_uu * u_z * u_z
        with_z[0, t] = (by_uu * u_n + by_un + by_u * lr_n) * u_z + by_u * r * b_n
        with_z[1, t] = (by_uu * u_s + by_u * lr_s) * u_z + by_u * r * b_s
        by_shape[0, t], by_shape[1, t] = by_u * u_n, by_u * u_s
        curves[0, t] = (by_uu * u_n + 2 * by_un) * u_n + by_u * u_nn
        curves[1, t] = (by_uu * u_n + by_un) * u_s + by_u * u_ns
        curves[2, t] = by_uu * u_s * u_s + by_u * u_ss
    logs, ones = sum_of_logs(kernels), np.ones(n)
    g[NU], g[SKEW] = dot(ones, by_shape[0]) - logs / 2 + n * (lc_n + b_n / b), dot(ones, by_shape[1]) + n * b_s / b
    h[NU, NU] = dot(ones, curves[0]) + n * (lc_nn + b_nn / b - (b_n / b) ** 2)
    h[SKEW, SKEW] = dot(ones, curves[2]) + n * (b_ss / b - (b_s / b) ** 2)
    h[NU, SKEW] = h[SKEW, NU] = dot(ones, curves[1]) + n * (b_ns / b - b_n * b_s / b**2)
    return n * (lc + math.log(b)) - power * logs
