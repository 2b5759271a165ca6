"""The share of fish that survive tagging and keep the tag."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, require_choice
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    log_interval,
    proportion,
    t_quantile,
)

Scenario = Literal["A", "B", "C", "D", "E", "F"]
SCENARIOS: tuple[Scenario, ...] = get_args(Scenario)


@dataclass(frozen=True, slots=True, kw_only=True)
class Cage:
    """The tagged or the untagged fish of a trial, for the sex or class being studied.

    `n_lost` counts missing fish of any class, and `share` is the studied class's part of the
    fish that were recovered.
    """

    n_dead: float
    n_survived: float
    n_lost: float = 0.0
    share: float = 1.0
    retention: float = 1.0

    def __post_init__(self) -> None:
        amounts([self.n_dead, self.n_survived, self.n_lost], "fish of the cage")

    @property
    def n_recovered(self) -> float:
        return self.n_dead + self.n_survived

    def filled_in(self, scenario: Scenario) -> tuple[float, float]:
        """Fish held, and survivors with their tags, once the lost fish are accounted for."""
        if not self.n_recovered:
            raise NotEstimableError("No fish were recovered from the cage, dead or alive.")
        own = self.n_lost * self.share
        lost, lost_alive = {
            "A": (own, own * self.n_survived / self.n_recovered),
            "B": (own, own),
            "C": (own, 0.0),
            "D": (self.n_lost, self.n_lost),
            "E": (self.n_lost, 0.0),
            "F": (0.0, 0.0),
        }[scenario]
        return self.n_recovered + lost, (self.n_survived + lost_alive) * self.retention

    def survival(self, scenario: Scenario) -> Estimate:
        """Only the fish that were seen again count towards the precision."""
        held, survived = self.filled_in(scenario)
        return proportion(min(survived / held, 1.0) * self.n_recovered, self.n_recovered)


def ratio_of_shares(top: Estimate, bottom: Estimate) -> Estimate:
    """The ratio of two independent shares, with limits recovered from theirs.

    This keeps sound limits when a share is 0 or 1. Source: Donner and Zou (2012).
    """
    if not bottom.lower or bottom.upper is None or top.lower is None or top.upper is None:
        raise NotEstimableError("The share to compare with is zero.")

    def limit(top_limit: float, bottom_limit: float, sign: int) -> float:
        both = top.value * bottom.value
        above = top_limit * (2 * top.value - top_limit)
        below = bottom_limit * (2 * bottom.value - bottom_limit)
        root = math.sqrt(max(both**2 - above * below, 0.0))
        # Two forms of one root of a quadratic; each is stable on its own side.
        return (both + root) / below if sign > 0 else above / (both + root) if both else 0.0

    ratio = top.value / bottom.value
    error = math.hypot(top.standard_error or 0, ratio * (bottom.standard_error or 0)) / bottom.value
    return Estimate(
        ratio, error, limit(top.lower, bottom.upper, -1), limit(top.upper, bottom.lower, 1)
    )


def cage_survival(tagged: Cage, controls: Cage | None = None, scenario: Scenario = "A") -> Estimate:
    """Tagging survival from fish that were held after tagging::

        s = (S1 / N1) / (S2 / N2)

    N1 fish were tagged, and S1 survived with the tag; N2 and S2 are the untagged controls.
    Without controls, s = S1 / N1. Deaths caused by the capture itself are not seen.

    Source: Dommasnes (1978), equation I and Table 3a.

    >>> tagged = Cage(n_dead=35, n_survived=145, retention=0.95)
    >>> round(cage_survival(tagged, Cage(n_dead=45, n_survived=247)).value, 4)
    0.9047
    """
    require_choice(scenario, Scenario, "scenario")
    if controls is None:
        return tagged.survival(scenario)
    return ratio_of_shares(tagged.survival(scenario), controls.survival(scenario))


def _with_scatter(overall: Estimate, trials: list[Estimate], weights: Floats) -> Estimate:
    """A weighted mean of trials, with t limits from their scatter if that exceeds chance."""
    if len(trials) < 2:
        return overall
    shares, value = weights / weights.sum(), overall.value
    gaps = shares * np.array([trial.value - value for trial in trials])
    error = math.sqrt((gaps**2 / (1 - shares)).sum())
    if error <= (overall.standard_error or 0.0):
        return overall
    reach = t_quantile(len(trials) - 1) * error
    lower, upper = min(value - reach, overall.lower or 0), max(value + reach, overall.upper or 0)
    return Estimate(value, error, max(lower, 0.0), upper)


def _mean_of_trials(trials: list[Estimate]) -> Estimate:
    """The plain mean of independent trials, with limits recovered from theirs."""
    mean = sum(trial.value for trial in trials) / len(trials)
    error = math.hypot(*(trial.standard_error or 0 for trial in trials))
    below = math.hypot(*(trial.value - (trial.lower or 0) for trial in trials))
    above = math.hypot(*((trial.upper or 0) - trial.value for trial in trials))
    count = len(trials)
    return Estimate(mean, error / count, mean - below / count, mean + above / count)


def survival_over_trials(
    trials: list[tuple[Cage, Cage | None]], scenario: Scenario = "A"
) -> Estimate:
    """Survival from pairs of tagged fish and controls: their mean, or pooled if none has controls.

    Where the trials differ by more than chance, the trial is the unit of error.

    >>> nets = [(Cage(n_dead=1, n_survived=9), None), (Cage(n_dead=15, n_survived=15), None)]
    >>> survival_over_trials(nets).value
    0.6
    """
    each = [cage_survival(*cages, scenario) for cages in trials]
    if any(controls for _, controls in trials):
        return _with_scatter(_mean_of_trials(each), each, np.ones(len(each)))
    seen = np.array([cage.n_recovered for cage, _ in trials], dtype=np.float64)
    alive = min(float(seen @ [trial.value for trial in each]), float(seen.sum()))
    pooled = _with_scatter(proportion(alive, float(seen.sum())), each, seen)
    return replace(pooled, upper=min(pooled.upper or 1.0, 1.0))


def return_ratio(
    *,
    n_released: float,
    n_recaptured: float,
    reference_released: float,
    reference_recaptured: float,
) -> Estimate:
    """The return rate of one class of fish over that of a reference class.

    If both meet the same fishery, it is the ratio of their tagging survivals.
    Source: Dommasnes (1978), equation VIII.

    >>> ratio = return_ratio(
    ...     n_released=6850, n_recaptured=644, reference_released=5650, reference_recaptured=931
    ... )
    >>> round(0.89 * ratio.value, 4)
    0.5078
    """
    if not reference_recaptured:
        raise NotEstimableError("No fish of the reference class were recaptured.")
    return ratio_of_shares(
        proportion(n_recaptured, n_released), proportion(reference_recaptured, reference_released)
    )


def common_return_ratio(*, n_released: ArrayLike, n_recaptured: ArrayLike) -> Estimate:
    """The ratio of two classes' return rates, taken to be the same in each of several releases.

    Both tables have a row for each release, and the reference class in the second column::

        ratio = sum(R1 N2 / N) / sum(R2 N1 / N) = T / B          N = N1 + N2
        var(log ratio) = V / (T B)                               V = sum(N1 N2 R - R1 R2 N) / N^2

    The limits solve (T - ratio B)^2 = 1.96^2 ratio V, so they hold where T is zero. One release
    gives `return_ratio`. Source: Mantel and Haenszel (1959); V from Greenland and Robins (1985).

    >>> common_return_ratio(
    ...     n_released=[[200, 800], [800, 200]], n_recaptured=[[20, 160], [20, 10]]
    ... ).value
    0.5
    """
    released, returned = amounts(n_released, "releases"), amounts(n_recaptured, "recaptures")
    (own, other), (own_back, other_back) = released.T, returned.T
    if len(own) == 1:
        return return_ratio(
            n_released=float(own[0]),
            n_recaptured=float(own_back[0]),
            reference_released=float(other[0]),
            reference_recaptured=float(other_back[0]),
        )
    if (returned.sum(axis=0) > released.sum(axis=0)).any():
        raise NotEstimableError("More fish of one class came back than were released.")
    both = own + other
    top, bottom = float(own_back @ (other / both)), float(other_back @ (own / both))
    if not bottom:
        raise NotEstimableError("No fish of the reference class were recaptured.")
    terms = (own * other * (own_back + other_back) - own_back * other_back * both) / both**2
    ratio, spread = top / bottom, float(terms.clip(0).sum()) / bottom**2
    centre = ratio + Z_95**2 * spread / 2
    upper = centre + math.sqrt(centre**2 - ratio**2)
    return Estimate(ratio, math.sqrt(ratio * spread), ratio**2 / upper, upper)


def product(first: Estimate, second: Estimate) -> Estimate:
    """The product of two independent estimates. One without an error counts as exact."""
    if not second.standard_error:
        return first.scaled(second.value)
    value = first.value * second.value
    error = math.hypot(
        second.value * (first.standard_error or 0), first.value * second.standard_error
    )
    if value == 0 and first.upper is not None:
        return Estimate(
            0.0, error, 0.0, first.upper * (second.value + Z_95 * second.standard_error)
        )
    return log_interval(value, error)
