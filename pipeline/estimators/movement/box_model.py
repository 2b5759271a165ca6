"""Tagged fish that die in, and move between, any number of areas."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Flags,
    Floats,
    NotEstimableError,
    log_interval,
)


def checked_routes(routes: ArrayLike, n_areas: int) -> Floats:
    rates = amounts(routes, "routes")
    if rates.shape != (n_areas, n_areas):
        raise ValueError("Give routes a row and a column for each area of total_mortality.")
    return rates


def reachable(routes: Floats) -> Flags:
    """Whether a fish in the row's area can ever be in the column's, its own included."""
    linked = (routes > 0) | np.eye(len(routes), dtype=bool)
    return np.asarray(np.linalg.matrix_power(linked, len(routes)))


def return_pattern(
    *,
    total_mortality: ArrayLike,
    routes: ArrayLike,
    years: tuple[int, int],
    release_time: float = 0.5,
) -> Floats:
    """Each year's share of an area's returns, by release area, recapture area and year at large.

    `routes[i, j]` is the yearly rate of movement from i to j, and Z includes emigration::

        dN/dt = N Q,  Q = routes - diag(Z)

    A year's returns are proportional to the integral of N over it. That comes from the
    exponential of a block matrix (Van Loan 1978), which holds for equal Z too. Years are calendar
    years from 1 on, and `release_time` is the part of year 0 that had passed at release.

    Source: Hovgård, Riget and Lassen (1989).

    >>> shares = return_pattern(
    ...     total_mortality=[0.83, 0.83, 1.4], routes=np.eye(3, k=1), years=(1, 10)
    ... )
    >>> shares[0, 2, :3].round(4).tolist()
    [0.1716, 0.2587, 0.222]
    """
    mortality = amounts(total_mortality, "total mortalities")
    routes = checked_routes(routes, mortality.size)
    shares = return_patterns(mortality.reshape(1, -1), routes, years, np.array([release_time]))
    return np.asarray(shares[0, 0])


def return_patterns(
    mortalities: Floats, routes: Floats, years: tuple[int, int], release_times: Floats
) -> Floats:
    """`return_pattern` for each row of mortalities, and for each time of release."""
    first, last = years
    if not 1 <= first <= last:
        raise NotEstimableError("Years at large must run upwards from 1 or later.")
    n = len(routes)
    rates = routes - amounts(mortalities, "total mortalities")[:, None, None] * np.eye(n)
    block = np.zeros((len(rates), 1, 2 * n, 2 * n))
    block[..., :n, :n], block[..., :n, n:] = rates, np.eye(n)
    one_year = scipy.linalg.expm(block)
    staying, spent = one_year[..., :n, :n], one_year[..., :n, n:]
    alive = scipy.linalg.expm(rates * (first - release_times)[:, None, None])
    exposure = np.empty((*alive.shape, last - first + 1))
    for year in range(exposure.shape[-1]):
        exposure[..., year] = alive @ spent
        alive = alive @ staying
    # The floor keeps a logarithm finite where a very high Z underflows.
    exposure = np.maximum(exposure, 1e-250)
    shares: Floats = exposure / exposure.sum(axis=-1, keepdims=True) * reachable(routes)[..., None]
    return shares


def expected_returns(
    *, total_mortality: Floats, routes: Floats, fishing_mortality: Floats
) -> Floats:
    """Recaptures over all time per fish released, by release area and recapture area.

    This is F times the inverse of -Q. Along a chain it is (E1/Z1) (E2/Z2) ... (F/Z).

    Source: Hovgård, Riget and Lassen (1989), appendix.

    >>> expected_returns(
    ...     total_mortality=np.array([1.0, 2.0]),
    ...     routes=np.array([[0, 0.5], [0, 0]]),
    ...     fishing_mortality=np.array([0.2, 1.0]),
    ... )[0].tolist()
    [0.2, 0.25]
    """
    try:
        years_spent = np.linalg.inv(np.diag(total_mortality) - routes)
    except np.linalg.LinAlgError:
        raise NotEstimableError("Some fish never die, so their returns have no total.") from None
    return np.asarray(years_spent * fishing_mortality, dtype=np.float64)


def emigration_ratio(
    *, returns_here: float, returns_next: float, total_next: Estimate, fishing_next: Estimate
) -> Estimate:
    """E/F of an area that is the only source of the next one's fish.

    With equal reporting in both, and the returns of all years::

        E/F = (R_next / R_here) (Z_next / F_next)

    The error treats the counts as Poisson and all four terms as independent.

    Source: Hovgård, Riget and Lassen (1989), appendix.

    >>> emigration_ratio(
    ...     returns_here=100, returns_next=200, total_next=Estimate(1.4), fishing_next=Estimate(0.7)
    ... ).value
    4.0
    """
    if min(returns_here, returns_next, total_next.value, fishing_next.value) <= 0:
        raise NotEstimableError("E/F needs returns from both areas, and fishing in the second.")
    ratio = returns_next / returns_here * total_next.value / fishing_next.value
    variance = 1 / returns_here + 1 / returns_next
    variance += sum(((e.standard_error or 0) / e.value) ** 2 for e in (total_next, fishing_next))
    return log_interval(ratio, ratio * variance**0.5)
