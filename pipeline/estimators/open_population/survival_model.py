"""The Cormack-Jolly-Seber likelihood, as two binomial counts for each occasion.

Of the fish released on occasion i, a share is ever seen again. Of the tagged fish that are seen
on occasion j or later, a share is seen on j::

    again_i = phi_i ever_(i+1)      ever_j = p_j + (1 - p_j) again_j      now_j = p_j / ever_j

The product of these binomials is the likelihood of the histories after their first captures. So
the work grows with the occasions and the distinct covariates, and not with the fish.
"""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.estimators.open_population.history_checks import (
    LEAST_EXPECTED,
    Check,
    next_captures,
)

Positions = NDArray[np.intp]
_TINY, _MOST_DERIVATIVES = 1e-12, 10_000_000


@dataclass(frozen=True, slots=True)
class Tallies:
    """`trials` and `successes` are by kind (again, now), interval and class of fish.

    `next_seen` is the m-array: fish by the interval that starts with their release, and the one
    that ends with their next capture.
    """

    trials: Floats
    successes: Floats
    next_seen: Floats

    def pooled(self) -> "Tallies":
        trials, successes = (a.sum(axis=2, keepdims=True) for a in (self.trials, self.successes))
        return Tallies(trials, successes, self.next_seen)


def tally(seen: Flags, lost: Flags, n_fish: Floats, classes: Positions) -> Tallies:
    following, first, n_occasions = next_captures(seen), seen.argmax(axis=1), seen.shape[1]
    counts = np.zeros((4, n_occasions - 1, classes.max() + 1))
    next_seen = np.zeros((n_occasions - 1, n_occasions - 1))
    for i in range(n_occasions - 1):
        then = following[:, i]
        released = seen[:, i] & ~(lost & (then == n_occasions))
        alive = (first <= i) & (then < n_occasions)
        for row, which in enumerate((released, alive, released & alive, alive & (then == i + 1))):
            counts[row, i] = np.bincount(classes, n_fish * which, counts.shape[2])
        next_seen[i] = np.bincount(then, n_fish * released, n_occasions + 1)[1:-1]
    # A fish that is seen on the last occasion or later is seen on the last.
    counts[1::2, -1] = 0
    return Tallies(counts[:2], counts[2:], next_seen)


class AnyRate(Protocol):
    """A rate for each interval and class of fish."""

    def at(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The rates, and how they move with their base and with their logit."""

    def add_derivatives(self, jacobian: Floats, by_base: Floats, by_logit: Floats, /) -> None:
        """Add each interval's own, by class and parameter."""


RateT = TypeVar("RateT", bound=AnyRate)


@dataclass(frozen=True, slots=True)
class Rate:
    """A rate that is a parameter itself, and so needs no restarts and can reach its bounds.

    The parameter at `base` is that of a fish whose `covariates` are 0. Those at `effects` add to
    its logit. The outcome is raised to the interval's `power`.
    """

    base: Positions
    effects: Positions
    covariates: Floats
    power: Floats

    def at(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        base, power = values[self.base, None], self.power[:, None]
        odds = np.exp(np.clip(self.covariates @ values[self.effects], -30, 30))
        whole = 1 - base + base * odds
        rate = base * odds / whole
        stretch = power * np.maximum(rate, _TINY) ** (power - 1)
        return rate**power, stretch * odds / whole**2, stretch * rate * (1 - rate)

    def add_derivatives(self, jacobian: Floats, by_base: Floats, by_logit: Floats) -> None:
        jacobian[np.arange(len(self.base)), :, self.base] += by_base
        if len(self.effects):
            jacobian[..., self.effects] += by_logit[..., None] * self.covariates


@dataclass(frozen=True, slots=True)
class SurvivalModel(Generic[RateT]):
    """`capture` is at the end of each interval."""

    tallies: Tallies
    survival: RateT
    capture: RateT

    def require_room(self, n_parameters: int) -> None:
        _, n_intervals, n_classes = self.tallies.trials.shape
        if self.tallies.trials.size * n_parameters > _MOST_DERIVATIVES:
            raise NotEstimableError(
                f"{n_classes:,} different values of the covariates are too many for {n_parameters} "
                f"parameters over {n_intervals + 1} occasions. Use fewer covariates or occasions, "
                "make a rate constant, or record lengths to the centimetre."
            )

    def _chances(self, phi: Floats, p: Floats) -> tuple[Floats, Floats]:
        # For one class of fish, plain numbers are ten times as quick as arrays of one.
        rates = (each[:, 0].tolist() if p.shape[1] == 1 else each for each in (phi, p))
        later, chances = 0.0, []
        for survival, capture in reversed(list(zip(*rates, strict=True))):
            chances.append(capture + (1 - capture) * later)
            later = survival * chances[-1]
        ever = np.reshape(chances[::-1], p.shape)
        again = np.vstack([phi * ever, np.zeros(p.shape[1])])
        return again, np.maximum(ever, 1e-100)

    def shares(self, values: Floats) -> Floats:
        """The chance of a success in each of the tallies."""
        p = self.capture.at(values)[0]
        again, ever = self._chances(self.survival.at(values)[0], p)
        return np.minimum([again[:-1], p / ever], 1)

    def share_jacobian(self, values: Floats) -> Floats:
        (phi, *of_phi), (p, *of_p) = self.survival.at(values), self.capture.at(values)
        again, ever = self._chances(phi, p)
        jacobian = np.zeros((2, *p.shape, len(values)))
        # How each share moves with the next interval's `again`, and with this one's p.
        carried = np.array([phi * (1 - p), -p * (1 - p) / ever**2])[..., None]
        by_p = np.array([phi * (1 - again[1:]), again[1:] / ever**2])
        for of_kind, own in zip(jacobian, by_p, strict=True):
            self.capture.add_derivatives(of_kind, own * of_p[0], own * of_p[1])
        self.survival.add_derivatives(jacobian[0], ever * of_phi[0], ever * of_phi[1])
        for i in reversed(range(len(p) - 1)):
            jacobian[0, i] += carried[0, i] * jacobian[0, i + 1]
        jacobian[1, :-1] += carried[1, :-1] * jacobian[0, 1:]
        return jacobian

    def slopes(self, phi: Floats, p: Floats) -> tuple[Floats, Floats]:
        """How ln L moves with each survival and capture, by one pass back through `_chances`."""
        again, ever = self._chances(phi, p)
        shares, seen = np.array([again[:-1], p / ever]), self.tallies.successes
        unseen = self.tallies.trials - seen
        of_again, of_now = seen / np.maximum(shares, 1e-100) - unseen / np.maximum(
            1 - shares, 1e-100
        )
        of_ever = -of_now * p / ever**2
        for i in range(len(p)):
            of_ever[i] += of_again[i] * phi[i]
            of_again[i + 1 : i + 2] += of_ever[i] * (1 - p[i])
        return of_again * ever, of_ever * (1 - again[1:]) + of_now / ever

    def likelihood(self) -> Returns:
        used = self.tallies.trials > 0
        trials = self.tallies.trials[used]
        return Returns(
            trials,
            self.tallies.successes[used][:, None],
            lambda at: (trials * self.shares(at)[used])[:, None],
            lambda at: (trials[:, None] * self.share_jacobian(at)[used])[:, None],
        )

    def across_occasions(self, values: Floats, covariance: Floats) -> Check:
        """Pearson's test of the tallies. Each has a degree of freedom, less what the fit took."""
        trials, shares = self.tallies.trials, self.shares(values)
        expected = trials * shares
        variance = (expected * (1 - shares)).sum(axis=2)
        used = variance >= LEAST_EXPECTED
        jacobian = np.einsum("kic,kicp->kip", trials, self.share_jacobian(values))[used]
        taken = ((jacobian @ covariance) * jacobian).sum(axis=1) / variance[used]
        gaps = (self.tallies.successes - expected).sum(axis=2)[used]
        return Check(float((gaps**2 / variance[used]).sum()), float(np.clip(1 - taken, 0, 1).sum()))

    def next_seen(self, values: Floats) -> Floats:
        """The m-array that is expected of the fish released."""
        phi, p = self.survival.at(values)[0], self.capture.at(values)[0]
        unseen, expected = self.tallies.trials[0].copy(), np.zeros((len(p), len(p)))
        for i in range(len(p)):
            expected[: i + 1, i] = unseen[: i + 1] @ (phi[i] * p[i])
            unseen[: i + 1] *= phi[i] * (1 - p[i])
        return expected
