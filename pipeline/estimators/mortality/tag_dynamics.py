"""Tagged fish that are caught, emigrate or die of their tags, period by period."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, require_choice
from tagledger.pipeline.estimators.common.delta_method import with_limits
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, proportion
from tagledger.pipeline.estimators.mortality.mixing import Mixing, mean_kept

Clock = Literal["since-release", "calendar"]

# Gauss-Legendre on [0, 1]. The integrands are smooth, so 16 nodes hold for rates up to 20 a period.
_POINTS, _SPANS = np.polynomial.legendre.leggauss(16)
_NODES, _WEIGHTS = (_POINTS + 1) / 2, _SPANS / 2
_TIMES = np.append(_NODES, 1.0)
_WITHIN_A_DAY = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2


@dataclass(frozen=True, slots=True, kw_only=True)
class StockPath:
    """Fish caught in each period, and those on the ground or away at its end."""

    caught: Floats
    on_ground: Floats
    emigrated: Floats


def _tagging_times(release_days: ArrayLike | None) -> tuple[Floats, Floats]:
    """Times within the release period, and the share of the fish that each stands for."""
    if release_days is None:
        return _NODES, _WEIGHTS
    fish = amounts(release_days, "fish tagged by day")
    if fish.ndim != 1 or not fish.any():
        raise ValueError("Give release_days as a list of the fish tagged on each day.")
    days = np.flatnonzero(fish)
    times = (days[:, None] + _WITHIN_A_DAY).ravel() / len(fish)
    return times, np.repeat(fish[days] / fish.sum() / 2, 2)


def follow_cohort(
    *,
    n_released: float,
    release_period: int,
    fishing_mortality: ArrayLike,
    emigration: float,
    survival: float = 1.0,
    tagging_mortality: float = 0.0,
    decay_power: float = 0.0,
    clock: Clock = "since-release",
    release_days: ArrayLike | None = None,
    natural_mortality: float = 0.0,
    mixing: Mixing | None = None,
) -> StockPath:
    """Follow T fish that are tagged evenly through one period, counted from 1.

    With a rate F for each of P periods, and a share A surviving the tagging::

        dN/dt  = A T [in the release period] - (F + E + x) N     on the ground
        dNe/dt = E N - x Ne                                      on the way home
        x      = X ((P - t) / (P - 1))^p + M                     [per period]

    On the `since-release` clock t runs from 0 at the start of the release period. On the
    `calendar` clock it is the number of the period, and constant within it. `release_days` gives
    the fish tagged on each day of the release period, where that was not even.

    Source: Møller Jensen (1974), section B.5.

    >>> path = follow_cohort(
    ...     n_released=1005, release_period=1, emigration=0.35, survival=0.5,
    ...     fishing_mortality=[0.3, 0.25, 0.05, 0, 0, 0, 0],
    ...     tagging_mortality=1.1, decay_power=5,
    ... )
    >>> path.caught[:3].round(2).tolist(), round(float(path.emigrated[-1]), 2)
    ([39.87, 28.14, 2.02], 59.81)
    """
    require_choice(clock, Clock, "clock")
    amounts([n_released, emigration, survival, tagging_mortality], "releases and rates")
    amounts(natural_mortality, "natural mortality")
    fishing = amounts(fishing_mortality, "fishing mortalities")
    n_periods, first = len(fishing), release_period - 1
    if n_periods < 2 or not 0 <= first < n_periods:
        raise ValueError(
            f"Got release period {release_period} of {n_periods}. The model needs at least two "
            "periods, and the release must be in one of them."
        )
    last = n_periods - 1

    def hazard(elapsed: Floats | float, time: Floats) -> Floats:
        """The integral of x from the start of the period that is `elapsed` after release."""
        if clock == "calendar":
            fading = ((last - first - elapsed) / last) ** decay_power
            return (tagging_mortality * fading + natural_mortality) * time
        left, power = n_periods - elapsed, decay_power + 1
        fall = (left / last) ** power - ((left - time) / last) ** power
        return tagging_mortality * last / power * fall + natural_mortality * time

    fishing = fishing[first:]
    if mixing:
        edges = np.linspace(0, 1, mixing.period_days + 1)
        daily = np.diff(hazard(np.arange(len(fishing), dtype=np.float64)[:, None], edges))
        tagged = np.ones(mixing.period_days) if release_days is None else np.asarray(release_days)
        parts = mixing.follow(tagged / tagged.sum(), survival, fishing, emigration, daily)
        caught, on_ground, emigrated = n_released * np.pad(parts, ((0, 0), (first, 0)))
        return StockPath(caught=caught, on_ground=on_ground, emigrated=emigrated)
    leaving = fishing + emigration
    dying = hazard(np.arange(len(fishing), dtype=np.float64)[:, None], _TIMES)
    lost = dying + leaving[:, None] * _TIMES
    # In the release period, each fish is followed from its own time of tagging.
    tagged, shares = _tagging_times(release_days)
    later = tagged[:, None] + (1 - tagged[:, None]) * _TIMES
    dying_later = hazard(0.0, later)
    since = dying_later - hazard(0.0, tagged)[:, None] + leaving[0] * (later - tagged[:, None])
    fresh = survival * n_released * shares[:, None] * np.exp(-since)
    present = np.exp(-lost)
    present[0, -1] = fresh[:, -1].sum()
    present[1:] *= np.cumprod(present[:-1, -1])[:, None]
    fished, leavers = (
        present[:, :-1] @ _WEIGHTS,
        (present * np.exp(dying - dying[:, -1:]))[:, :-1] @ _WEIGHTS,
    )
    fished[0] = (1 - tagged) @ fresh[:, :-1] @ _WEIGHTS
    leavers[0] = (1 - tagged) @ (fresh * np.exp(dying_later - dying[0, -1]))[:, :-1] @ _WEIGHTS

    caught, on_ground, emigrated = np.zeros((3, n_periods))
    caught[first:], on_ground[first:] = fishing * fished, present[:, -1]
    joined = emigration * leavers
    away = 0.0
    for index, kept in enumerate(np.exp(-dying[:, -1])):
        emigrated[first + index] = away = away * kept + joined[index]
    return StockPath(caught=caught, on_ground=on_ground, emigrated=emigrated)


def follow_stock(
    *, fishing_mortality: ArrayLike, emigration: float, natural_mortality: float = 0.0
) -> StockPath:
    """Follow an untagged stock that is all present at the start, as shares of it.

    In each period a share 1 - exp(-(F + E + M)) leaves the ground, split between the catch, the
    way home and death as F to E to M. M goes on along the way.

    Source: Møller Jensen (1974), section B.6 and Table 25.

    >>> path = follow_stock(fishing_mortality=[0.3, 0.25, 0.05], emigration=0.35)
    >>> round(float(path.caught.sum()), 4)
    0.3305
    """
    fishing = amounts(fishing_mortality, "fishing mortalities")
    leaving = fishing + amounts(emigration, "emigration rates")
    dying = np.full(len(fishing), amounts(natural_mortality, "natural mortality"))
    alive, staying = np.exp(-np.cumsum(dying)), np.exp(-np.cumsum(leaving))
    return StockPath(
        caught=fishing * np.append(1.0, (alive * staying)[:-1]) * mean_kept(leaving + dying),
        on_ground=alive * staying,
        emigrated=alive * np.cumsum(emigration * np.append(1.0, staying[:-1]) * mean_kept(leaving)),
    )


def home_return_rate(n_home: float, n_released: float, arrivals: Estimate) -> Estimate | None:
    """Returns from home for each tagged fish that arrives there, with the errors of both.

    None if no fish arrives, or more tags came back than were released.

    >>> home_return_rate(30, 1000, Estimate(120)).value
    0.25
    """
    if not arrivals.value or n_home > n_released:
        return None
    rate = proportion(n_home, n_released).scaled(n_released / arrivals.value)
    if not (arrivals.standard_error and rate.value):
        return rate
    carried = rate.value * arrivals.standard_error / arrivals.value
    return with_limits(rate.value, math.hypot(rate.standard_error or 0, carried))
