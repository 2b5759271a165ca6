"""The least natural loss between a distant fishery and home waters."""

import math
from dataclasses import dataclass

from tagledger.pipeline.estimators.common.estimate import NotEstimableError


@dataclass(frozen=True, slots=True, kw_only=True)
class NaturalLoss:
    """Of `least_loss` and `least_share_elsewhere`, only the one that the catches force is set."""

    n_escapees: float
    home_catch_t: float
    least_loss: float | None
    n_lost: float | None
    least_share_elsewhere: float | None


def natural_loss(
    *,
    n_caught: float,
    mean_weight_kg: float,
    actual_home_catch_t: float,
    exploitation_rate: float,
    growth: float,
    home_exploitation_rate: float,
    origin_share: float,
) -> NaturalLoss:
    """Compare the home catch that the escapees would give with the actual one::

        escapees = catch (1 - u) / u
        H        = escapees * origin share * weight * (1 + growth) * home rate
        loss     = 1 - actual / H      where H is above the actual catch
        other    = 1 - H / actual      where it is below

    Both are lower bounds: fish from elsewhere can hide any amount of loss.

    Source: Horsted (1971).

    >>> found = natural_loss(
    ...     n_caught=625_000, mean_weight_kg=3.2, actual_home_catch_t=3500, exploitation_rate=0.1,
    ...     growth=0.5, home_exploitation_rate=0.8, origin_share=0.8,
    ... )
    >>> round(found.home_catch_t), round(found.least_loss, 2)
    (17280, 0.8)
    """
    shares = (exploitation_rate, home_exploitation_rate, origin_share)
    if not all(0 < share <= 1 for share in shares) or growth <= -1:
        raise NotEstimableError(
            "Rates and shares must lie above 0 and up to 1, and growth above -1."
        )
    if min(n_caught, mean_weight_kg, actual_home_catch_t) <= 0:
        raise NotEstimableError("Both catches and the mean weight must be above zero.")
    escapees = n_caught * (1 - exploitation_rate) / exploitation_rate
    home_weight_t = mean_weight_kg * (1 + growth) / 1000
    home_catch = escapees * origin_share * home_weight_t * home_exploitation_rate
    loss = 1 - actual_home_catch_t / home_catch if home_catch >= actual_home_catch_t else None
    return NaturalLoss(
        n_escapees=escapees,
        home_catch_t=home_catch,
        least_loss=loss,
        n_lost=None if loss is None else loss * escapees,
        least_share_elsewhere=1 - home_catch / actual_home_catch_t if loss is None else None,
    )


def loss_over(months: float, monthly_mortality: float) -> float:
    """The share that dies in this many months."""
    return -math.expm1(-monthly_mortality * months)
