"""The GARCH(1,1) recursion, and its log-likelihood with analytic first and second derivatives, compiled.

Parameters always travel as (mu, phi, omega, alpha, beta, nu), of which a model uses some. The return is ``mu + phi
y[t-1] + e[t]``, and e has the variance ``h[t] = omega + alpha e[t-1]^2 + beta h[t-1]``. Before the sample, both ``e^2``
and h are the mean squared residual, as in Fiorentini, Calzolari and Panattoni (1996).

Plain loops stand where NumPy would use an array expression, since numba compiles them. The order of each sum is part of
the result: changing it changes the last bits of every fit.
"""

import math
from typing import Any

import numpy as np
from numba import float64, njit, uint64
from numba.extending import intrinsic

from riskkit.common.checks import Array

MU, PHI, OMEGA, ALPHA, BETA, NU = range(6)
NAMES = ("mu", "phi", "omega", "alpha", "beta", "nu")
BY_H, BY_E = 5, 6  # the first rows of the work array that hold derivatives of the log density
_LANES = 64

# No fastmath: with it, freshly compiled code and the same code from the cache differ in the last bits.
compiled = njit(cache=True, error_model="numpy")
_instruction: Any = intrinsic  # untyped, since callers leave out the first argument, which numba supplies


@compiled
def variance_path(residuals: Array, omega: float, alpha: float, beta: float) -> Array:
    """The conditional variance of each residual, and then of the day after the last."""
    variances = np.empty(len(residuals) + 1)
    variance = omega + (alpha + beta) * dot(residuals, residuals) / len(residuals)
    for t in range(len(residuals)):
        variances[t] = variance
        variance = _step(omega + alpha * residuals[t] * residuals[t], beta, variance)
    variances[-1] = variance
    return variances


@compiled
def variance_paths(residuals: Array, recursions: Array) -> Array:
    """Each asset's conditional variances, as assets by days, with one more column for the day after the last.

    ``residuals`` has a row for each asset, and ``recursions`` a column for each, which holds omega, alpha and beta.
    """
    variances = np.empty((len(residuals), residuals.shape[1] + 1))
    for asset in range(len(residuals)):
        path = variance_path(residuals[asset], recursions[0, asset], recursions[1, asset], recursions[2, asset])
        for t in range(len(path)):
            variances[asset, t] = path[t]
    return variances


@compiled
def decay_sums(news: Array, betas: Array, before: Array) -> Array:
    """Run ``h[t] = news[t] + beta h[t-1]`` along each row, from that row's value ``before`` the sample.

    A GARCH variance follows this recursion, and so does each of its derivatives, with other news.
    """
    sums = np.empty(news.shape)
    for row in range(len(news)):
        total = before[row]
        for t in range(news.shape[1]):
            total = sums[row, t] = _step(news[row, t], betas[row], total)
    return sums


@compiled
def system_returns(
    standardised: Array, mu: Array, phi: Array, omega: Array, alpha: Array, beta: Array, first: Array, presample: Array
) -> Array:
    """The returns that standardised shocks give in a system of GARCH equations, as days by assets.

    ``alpha[i, j]`` is the weight of asset j's squared shock in asset i's variance. ``first`` is the return before the
    sample, and ``presample`` both the variance and the squared shock before it.
    """
    returns, previous = np.empty(standardised.shape), first.copy()
    squares, variances = presample.copy(), presample.copy()
    for t in range(len(returns)):
        for i in range(len(mu)):
            news = omega[i]
            for j in range(len(mu)):
                news += alpha[i, j] * squares[j]
            variances[i] = _step(news, beta[i], variances[i])
        for i in range(len(mu)):
            squares[i] = variances[i] * standardised[t, i] ** 2
            previous[i] = returns[t, i] = mu[i] + phi[i] * previous[i] + math.sqrt(variances[i]) * standardised[t, i]
    return returns


@compiled
def likelihood(y: Array, regressors: Array, params: Array, student: bool) -> tuple[float, Array, Array, Array]:
    """The log-likelihood, its gradient and its Hessian by the six parameters, and the work array.

    ``regressors`` has a row for each parameter of the mean in use: none, ones, or ones and the previous returns.
    Entries for parameters that are not in use are zero.

    A day's log density l depends on the parameters through its shock e, its variance h and nu, so the chain rule joins
    the derivatives of l by those to the derivatives of h and e by the parameters. The slope of e by a parameter of the
    mean is minus its regressor. Those parameters also move the variance before the sample, by ``d_start``.

    The work array, which :func:`scores` reads, has a column for each day and these rows:

    ======  ===========  =============================================================
    0 to 4  ``dh``       The derivatives of h by mu, phi, omega, alpha and beta
    5       ``by_h``     The derivative of l by h
    6       ``by_e``     The derivative of l by e
    7       ``by_hh``    The second derivative of l by h
    8       ``by_he``    The second derivative of l by h and e
    9       ``by_ee``    The second derivative of l by e
    10      ``by_hn``    The second derivative of l by h and nu
    11      ``by_en``    The second derivative of l by e and nu
    12      ``scratch``  Room for intermediate values, which mean nothing afterwards
    ======  ===========  =============================================================

    The rows of a parameter that the model does not use are never written, and must not be read.
    """
    n, means = len(y), len(regressors)
    omega, alpha, beta, nu = params[OMEGA], params[ALPHA], params[BETA], params[NU]
    e = y.copy() if means else y
    for m in range(means):
        for t in range(n):
            e[t] -= params[m] * regressors[m, t]
    h, start = np.empty(n), dot(e, e) / n

    work = np.empty((13, n))
    # Rows are taken one by one. Unpacked from a slice, numba forgets that they are contiguous, which halves the speed.
    dh, by_h, by_e, by_hh, by_he, by_ee = work, work[BY_H], work[BY_E], work[7], work[8], work[9]
    by_hn, by_en, scratch = work[10], work[11], work[12]
    variance, d_omega, d_alpha, d_beta = omega + (alpha + beta) * start, 1.0, start, start
    for t in range(n):  # in one loop, the four recursions take about as long as one
        h[t], dh[OMEGA, t], dh[ALPHA, t], dh[BETA, t] = variance, d_omega, d_alpha, d_beta
        square = e[t] * e[t]
        d_omega = _step(1.0, beta, d_omega)
        d_alpha = _step(square, beta, d_alpha)
        d_beta = _step(variance, beta, d_beta)
        variance = _step(omega + alpha * square, beta, variance)
    d_start = np.zeros(2)
    for m in range(means):
        d_start[m] = -2 * dot(e, regressors[m]) / n
        d_mean = (alpha + beta) * d_start[m]
        for t in range(n):
            dh[m, t] = d_mean
            d_mean = _step(-2 * alpha * e[t] * regressors[m, t], beta, d_mean)

    gradient, hessian = np.zeros(6), np.zeros((6, 6))
    if student:
        value, gradient[NU], hessian[NU, NU] = _student_density(e, h, nu, work)
    else:
        value = _normal_density(e, h, work)

    # A second derivative of h follows the same recursion as h. Summing by_h backwards through that recursion once
    # gives the weight of each day's input to it, and saves running it for every pair of parameters.
    weights, weight = np.empty(n), 0.0
    for t in range(n - 1, -1, -1):
        weight = _step(by_h[t], beta, weight)
        weights[t] = weight
    first, later = weights[0], weights[1:]

    for i in range(5):
        if means <= i < OMEGA:  # a parameter of the mean that this model does not use
            continue
        gradient[i] = dot(by_h, dh[i])
        hessian[i, BETA] += dot(later, dh[i]) * (2 if i == BETA else 1)
        if student:
            hessian[i, NU] = dot(by_hn, dh[i])
        for t in range(n):
            scratch[t] = by_hh[t] * dh[i, t]
        if i < means:
            x = regressors[i]
            gradient[i] -= dot(by_e, x)
            hessian[i, ALPHA] += first * d_start[i] - 2 * _dot3(later, e, x)
            hessian[i, BETA] += first * d_start[i]
            if student:
                hessian[i, NU] -= dot(by_en, x)
            for t in range(n):
                scratch[t] -= by_he[t] * x[t]
            for j in range(i, means):
                z = regressors[j]
                hessian[i, j] += _dot3(by_ee, x, z) - _dot3(by_he, dh[i], z)
                hessian[i, j] += 2 * alpha * _dot3(later, x, z) + 2 * (alpha + beta) * first * dot(x, z) / n
        for j in range(i, 5):
            if not means <= j < OMEGA:
                hessian[i, j] += dot(scratch, dh[j])
    for i in range(6):
        for j in range(i):
            hessian[i, j] = hessian[j, i]
    return value, gradient, hessian, work


def scores(work: Array, regressors: Array, residuals: Array, variances: Array, nu: float | None) -> Array:
    """Parameters by days: the gradient of each day's log density, from the work array of :func:`likelihood`.

    ``nu`` is None for normal shocks. The sandwich standard errors are made from these.
    """
    means, result = len(regressors), np.zeros((6, len(residuals)))
    result[:means] = work[BY_H] * work[:means] - work[BY_E] * regressors
    result[OMEGA:NU] = work[BY_H] * work[OMEGA:NU]
    if nu is not None:
        ratio = residuals**2 / (variances * (nu - 2))
        result[NU] = student_constant(nu)[1] - np.log1p(ratio) / 2 + (nu + 1) * ratio / (2 * (nu - 2) * (1 + ratio))
    return result


@compiled
def _normal_density(e: Array, h: Array, work: Array) -> float:
    """The normal log-likelihood of shocks e with variances h. Each day's derivatives are written into ``work``."""
    by_h, by_e, by_hh, by_he, by_ee = work[BY_H], work[BY_E], work[7], work[8], work[9]
    for t in range(len(e)):
        inverse = 1 / h[t]
        square = e[t] * e[t] * inverse
        by_h[t], by_hh[t] = (square - 1) * inverse / 2, (0.5 - square) * inverse * inverse
        by_e[t], by_he[t], by_ee[t] = -e[t] * inverse, e[t] * inverse * inverse, -inverse
    return -(len(e) * math.log(2 * math.pi) + sum_of_logs(h) - dot(by_e, e)) / 2


@compiled
def _student_density(e: Array, h: Array, nu: float, work: Array) -> tuple[float, float, float]:
    """The Student t log-likelihood and its first two derivatives by nu. Each day's derivatives go into ``work``.

    With ``d = (nu - 2) h + e^2``, a day's log density is a constant plus ``(nu ln h - (nu + 1) ln d) / 2``. A day's
    ``share`` is ``h / d``, the derivative of ``ln d`` by nu.
    """
    by_h, by_e, by_hh, by_he, by_ee = work[BY_H], work[BY_E], work[7], work[8], work[9]
    by_hn, by_en, d = work[10], work[11], work[12]
    n, k, half = len(e), nu - 2, (nu + 1) / 2
    all_shares = np.empty(n)
    for t in range(n):
        d[t] = k * h[t] + e[t] * e[t]
        over_d, over_h = 1 / d[t], 1 / h[t]
        share = all_shares[t] = h[t] * over_d
        by_h[t] = nu * over_h / 2 - half * k * over_d
        by_hh[t] = half * (k * over_d) ** 2 - nu * over_h * over_h / 2
        by_e[t] = -2 * half * e[t] * over_d
        by_he[t] = -by_e[t] * k * over_d
        by_ee[t] = 2 * half * over_d * (2 * e[t] * e[t] * over_d - 1)
        by_hn[t] = over_h / 2 - over_d * (k / 2 + half * (1 - k * share))
        by_en[t] = e[t] * over_d * (2 * half * share - 1)
    shares, squared_shares = dot(all_shares, np.ones(n)), dot(all_shares, all_shares)
    log_h = sum_of_logs(h)
    log_ratio = sum_of_logs(d) - log_h - n * math.log(k)
    constant, slope, curve = student_constant(nu)
    return (
        n * constant - log_h / 2 - half * log_ratio,
        n * slope - log_ratio / 2 - half * (shares - n / k),
        n * curve - (shares - n / k) + half * (squared_shares - n / k**2),
    )


@compiled
def student_constant(nu: float) -> tuple[float, float, float]:
    """The log of the unit-variance Student t density at zero, and its first two derivatives by nu."""
    (digamma_up, trigamma_up), (digamma, trigamma) = _polygammas((nu + 1) / 2), _polygammas(nu / 2)
    return (
        math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2,
        (digamma_up - digamma - 1 / (nu - 2)) / 2,
        (trigamma_up - trigamma) / 4 + 1 / (2 * (nu - 2) ** 2),
    )


@compiled
def _polygammas(x: float) -> tuple[float, float]:
    """The digamma and trigamma functions, written out since cached compiled code cannot call SciPy's.

    Their recurrences shift the argument up to 20 or more. From there the asymptotic series, whose coefficients come
    from the Bernoulli numbers, are right to about 1e-15.
    """
    digamma, trigamma = 0.0, 0.0
    while x < 20:
        digamma, trigamma, x = digamma - 1 / x, trigamma + 1 / x**2, x + 1
    s = 1 / x**2
    digamma += math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    trigamma += (1 + 0.5 / x + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return digamma, trigamma


@_instruction
def _step(typing: Any, news: Any, beta: Any, previous: Any) -> Any:
    """Compute ``news + beta * previous`` as one fused multiply-add. Compiled code calls it with those three.

    Each day of a recursion waits for the day before, so one instruction in place of two sets its speed.
    """
    return float64(float64, float64, float64), lambda _, builder, __, args: builder.fma(args[1], args[2], args[0])


@compiled
def sum_of_logs(values: Array) -> float:
    """The sum of the logarithms of these values.

    Logarithms are slow, so one is taken for each product of up to 16 values. Standardised returns keep such a product
    far from overflow.
    """
    products = np.ones(len(values) // 16 + 1)
    for start in range(0, len(values), len(products)):
        row = values[start : start + len(products)]
        for t in range(len(row)):
            products[t] *= row[t]
    total = 0.0
    for product in products:
        total += math.log(product)
    return total


@compiled
def dot(a: Array, b: Array) -> float:
    """The sum of ``a[t] b[t]`` over the length of a. b may be longer, which lines a day up with the day before.

    It is kept in 64 running sums, which the processor can advance at once without reordering any, so the result does
    not depend on how the code was compiled.
    """
    lanes, rounds = np.zeros(_LANES), len(a) // _LANES
    for turn in range(rounds):
        for lane in range(_LANES):
            t = uint64(turn * _LANES + lane)  # an index that cannot be negative needs no check
            lanes[lane] += a[t] * b[t]
    for lane in range(len(a) % _LANES):
        t = uint64(rounds * _LANES + lane)
        lanes[lane] += a[t] * b[t]
    return lanes.sum()


@compiled
def _dot3(a: Array, b: Array, c: Array) -> float:
    """The sum of ``a[t] b[t] c[t]`` over the length of a."""
    products = np.empty(len(a))
    for t in range(len(a)):
        products[t] = a[t] * b[t]
    return dot(products, c)
