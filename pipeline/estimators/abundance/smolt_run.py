"""A run of fish past a trap, period by period, from marked fish that were released above it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from tagledger.pipeline.estimators.common.estimate import (
    TAIL,
    Estimate,
    Flags,
    Floats,
    Ints,
    NotEstimableError,
    log_interval,
    proportion,
)

_PERIODS_A_KNOT, _N_DRAWS, _MOST_STEPS = 4, 4_000, 1_000
# Each standard deviation is drawn to this as by one observation, so that none collapses to zero:
# of the spline's bends, a period's run, its efficiency, a release's lags, and its pace.
_USUAL_DEVIATIONS = np.array([0.5, 0.3, 0.3, 0.3, 0.3])


@dataclass(frozen=True, slots=True, kw_only=True)
class TrapCounts:
    """`unmarked` has each period's catch, with NaN where it is unknown.

    `recaptured` has a row for each period `released_in`, and a column for each of `lags`: the
    periods from release to trap. Recaptures can be seen only in periods that are `watched`.
    """

    unmarked: Floats
    watched: Flags
    released_in: Ints
    released: Floats
    lags: Ints
    recaptured: Floats

    @property
    def arrivals(self) -> tuple[Ints, Flags]:
        """The period of each cell of `recaptured`, and whether fish could be seen in it."""
        periods = self.released_in[:, None] + self.lags
        within = periods.clip(0, len(self.unmarked) - 1)
        return within, (periods == within) & self.watched[within]

    def by_arrival(self, cells: Floats) -> Floats:
        periods, is_seen = self.arrivals
        return np.bincount(periods[is_seen], cells[is_seen], len(self.unmarked)).astype(float)

    def by_release(self, rows: Floats) -> Floats:
        inside = (self.released_in >= 0) & (self.released_in < len(self.unmarked))
        return np.bincount(self.released_in[inside], rows[inside], len(self.unmarked)).astype(float)


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """Unmarked fish. Each period's `efficiency` rests on `n_marked` fish and `n_recaptured`."""

    total: Estimate
    stocks: Sequence[Estimate | None]
    efficiency: Sequence[Estimate | None]
    n_marked: Floats
    n_recaptured: Floats
    fitted: Floats | None = None
    converged: bool = True


def carlson(counts: TrapCounts) -> Run:
    """Each period by itself, as U = u (M + 1) / (m + 1). Source: Carlson and others (1998)."""
    marked, back = map(counts.by_release, (counts.released, counts.recaptured.sum(axis=1)))
    u = np.where(marked > 0, counts.unmarked, np.nan)
    if np.isnan(u).all():
        raise NotEstimableError('No period has both releases and a catch. Set period = "week".')
    values = u * (marked + 1) / (back + 1)
    variances = values * (u + back + 1) * (marked - back) / ((back + 1) * (back + 2))
    stocks = map(log_interval, values, np.sqrt(variances))
    return Run(
        total=log_interval(float(np.nansum(values)), math.sqrt(np.nansum(variances))),
        stocks=[None if math.isnan(stock.value) else stock for stock in stocks],
        efficiency=[
            proportion(m, n) if n and is_watched else None
            for m, n, is_watched in zip(back, marked, counts.watched, strict=True)
        ],
        n_marked=marked,
        n_recaptured=back,
    )


def _spline(n_periods: int) -> tuple[Floats, Floats, Floats]:
    """A cubic basis on even knots, and the first and second differences of its coefficients."""
    n_spans = math.ceil(n_periods / _PERIODS_A_KNOT)
    times, knots = (np.arange(n_periods) + 0.5) * n_spans / n_periods, np.arange(-3.0, n_spans + 4)
    basis = scipy.interpolate.BSpline.design_matrix(times, knots, 3).toarray()
    return basis, np.diff(np.eye(n_spans + 3), axis=0), np.diff(np.eye(n_spans + 3), 2, axis=0)


class _Model:
    """The `shared` values are ln U, logit p, the lags' logits, the spline, and the mean logit p.

    Each release has its `own` too: a shift of each lag's logit, and one of pace that tilts them
    all. They are eliminated release by release, so the work grows only with the periods.
    """

    def __init__(self, counts: TrapCounts, jumps: Sequence[int]) -> None:
        self.counts, self.known = counts, ~np.isnan(counts.unmarked)
        self.caught = np.nan_to_num(counts.unmarked)
        self.periods, self.is_seen = counts.arrivals
        n, k = len(self.caught), len(counts.lags)
        pieces = map(_spline, np.diff([0, *jumps, n]).tolist())
        basis, slopes, bends = (scipy.linalg.block_diag(*p) for p in zip(*pieces, strict=True))
        unit = np.eye(2 * n + k + basis.shape[1] + 1)
        run, logit, lag, spline, mean = np.split(unit, [n, 2 * n, 2 * n + k, -1])
        contrasts = [bends @ spline, run - basis @ spline, logit - mean]
        self.penalties = np.array([each.T @ each for each in contrasts])
        self.sizes = np.array([*map(len, contrasts), counts.recaptured.size, len(counts.released)])
        # These hold only what the records leave wholly open.
        vague = np.vstack([slopes @ spline / 5, spline / 100, lag / 4, mean / 10])
        self.vague = vague.T @ vague
        # A release over several days counts on its middle one, so a lag can be negative.
        pace = np.log1p(counts.lags - min(counts.lags.min(), 0))
        self.shifts = np.vstack([np.eye(k), pace - pace.mean()])
        lag_places = np.broadcast_to(2 * n + np.arange(k), self.periods.shape)
        self.places = np.hstack([lag_places, n + self.periods])
        p = (counts.recaptured.sum() + 0.5) / (counts.released.sum() + 1)
        filled = np.interp(np.arange(n), np.flatnonzero(self.known), self.caught[self.known])
        logs, lags = np.log((filled + 0.5) / p), np.log(counts.recaptured.sum(axis=0) + 0.5)
        curve = np.linalg.solve(basis.T @ basis + slopes.T @ slopes, basis.T @ logs)
        odds = scipy.special.logit(p)
        self.start = np.concatenate([logs, np.full(n, odds), lags - lags.mean(), curve, [odds]])

    def expected(self, shared: Floats, own: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Efficiencies, unmarked catches, travel shares, and the chance of each recapture."""
        n = len(self.caught)
        p = scipy.special.expit(shared[n : 2 * n])
        lags = shared[2 * n : 2 * n + len(self.counts.lags)]
        travel = scipy.special.softmax(lags + own @ self.shifts, axis=1)
        catches = np.exp(shared[:n]) * p * self.known
        return p, catches, travel, travel * p[self.periods] * self.is_seen

    def priors(self, variances: Floats) -> tuple[Floats, Floats]:
        """The precision of the shared values, and that of each of a release's own."""
        shared = self.vague + np.tensordot(1 / variances[:3], self.penalties, 1)
        return shared, np.repeat(1 / variances[3:], [len(self.counts.lags), 1])

    def cost(self, shared: Floats, own: Floats, priors: tuple[Floats, Floats]) -> float:
        _, catches, _, chances = self.expected(shared, own)
        released, back = self.counts.released, self.counts.recaptured
        cells = (
            (self.caught, catches),
            (back, released[:, None] * chances),
            (released - back.sum(axis=1), released * (1 - chances.sum(axis=1))),
        )
        gaps = sum(scipy.special.kl_div(seen, mean).sum() for seen, mean in cells)
        return float(2 * gaps + shared @ priors[0] @ shared + (own**2 @ priors[1]).sum())

    def step(
        self, shared: Floats, own: Floats, priors: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Fisher's step for both, the shared covariance, and the summed variances of the own."""
        p, catches, travel, chances = self.expected(shared, own)
        released, back, places = self.counts.released, self.counts.recaptured, self.places
        n, k, size = len(p), travel.shape[1], len(shared)
        by_lag, by_p = np.eye(k) - travel[:, None], np.eye(k) * (1 - p[self.periods])[:, None]
        slopes = np.concatenate([by_lag, by_p, by_lag @ self.shifts.T], axis=2)
        unseen = np.maximum(1 - chances.sum(axis=1), 1e-12)
        excess = back - chances * ((released - back.sum(axis=1)) / unseen)[:, None]
        scores, pull = (excess[:, None] @ slopes)[:, 0], chances[:, None] @ slopes
        blocks = (slopes * chances[:, :, None]).swapaxes(1, 2) @ slopes
        blocks += pull.swapaxes(1, 2) * pull / unseen[:, None, None]
        blocks *= released[:, None, None]

        ties, own_score = blocks[:, 2 * k :, : 2 * k], scores[:, 2 * k :] - own * priors[1]
        inverse = np.linalg.inv(blocks[:, 2 * k :, 2 * k :] + np.diag(priors[1]))
        follow = inverse @ ties
        left = blocks[:, : 2 * k, : 2 * k] - ties.swapaxes(1, 2) @ follow
        pairs = places[:, :, None] * size + places[:, None]
        information = np.bincount(pairs.ravel(), left.ravel(), size**2).reshape(size, size)
        pulls = scores[:, : 2 * k] - (own_score[:, None] @ follow)[:, 0]
        score = np.bincount(places.ravel(), pulls.ravel(), size) - priors[0] @ shared

        of_catch = np.hstack([np.eye(n), np.diag(1 - p)])
        score[: 2 * n] += (self.caught - catches) @ of_catch
        information[: 2 * n, : 2 * n] += (of_catch.T * catches) @ of_catch
        covariance = np.asarray(np.linalg.inv(information + priors[0]), float)
        move = covariance @ score
        own_move = (inverse @ own_score[:, :, None] - follow @ move[places][:, :, None])[:, :, 0]
        carried = (follow @ covariance.ravel()[pairs] * follow).sum(axis=(0, 2))
        return move, own_move, covariance, inverse.sum(axis=0).diagonal() + carried

    @np.errstate(all="ignore")
    def fit(self) -> tuple[Floats, Floats, Floats, bool]:
        """The mode, its covariance, and whether the search converged.

        After each step the variances climb Laplace's marginal likelihood, as by Schall (1991).
        """
        shared, own = self.start, np.zeros((len(self.counts.released), len(self.shifts)))
        variances = _USUAL_DEVIATIONS**2
        for _ in range(_MOST_STEPS):
            priors = self.priors(variances)
            move, own_move, covariance, spread = self.step(shared, own, priors)
            cost, length = self.cost(shared, own, priors) + 1e-9, 1.0
            while length > 1e-6 and not (
                self.cost(shared + length * move, own + length * own_move, priors) <= cost
            ):
                length /= 2
            shared, own = shared + length * move, own + length * own_move
            squares = np.add.reduceat((own**2).sum(axis=0), [0, len(spread) - 1])
            squares = np.append(self.penalties @ shared @ shared, squares)
            unsure = np.tensordot(self.penalties, covariance)
            unsure = np.append(unsure, [spread[:-1].sum(), spread[-1]])
            freedom = np.maximum(self.sizes - unsure / variances, 0)
            before, variances = variances, (squares + _USUAL_DEVIATIONS**2) / (freedom + 1)
            in_errors = np.abs(move) / np.sqrt(covariance.diagonal())
            if converged := bool(max(*np.abs(variances / before - 1), *in_errors) < 1e-3):
                break
        return shared, own, covariance, converged


def _skewing(gaps: Floats, catches: Floats, known: Flags) -> Floats:
    """What to add to normal draws of each log expected catch, which are `gaps` from its mode.

    A small catch rules out a large run far more firmly than the normal approximation has it, so
    each draw goes to the same quantile under the Poisson likelihood. Unknown periods follow.
    """
    grid, shifts = np.linspace(-7, 7, 561), []
    for gap, mean in zip(gaps.T[known], catches[known], strict=True):
        at = grid * (error := gap.std())
        logs = -(grid**2) / 2 - mean * (np.expm1(at.clip(max=500)) - at - at**2 / 2)
        weights = np.exp(logs - logs.max())
        below = (weights.cumsum() - weights / 2) / weights.sum()
        shifts.append(np.interp(scipy.special.ndtr(gap / error), below, at) - gap)
    times = np.arange(len(known))
    between = [np.interp(times, times[known], unit) for unit in np.eye(len(shifts))]
    return np.asarray(np.transpose(shifts) @ between)


def _summaries(draws: Floats) -> list[Estimate]:
    lower, median, upper = np.quantile(draws, [TAIL, 0.5, 1 - TAIL], axis=0).tolist()
    return list(map(Estimate, median, draws.std(axis=0).tolist(), lower, upper))


def smooth(counts: TrapCounts, jumps: Sequence[int], rng: np.random.Generator) -> Run:
    """The model of Bonner and Schwarz (2011), by Laplace's approximation.

    ln U is a penalised spline with noise, which starts anew in each of the periods `jumps`. Logit
    p is normal about one mean. The figures are medians and percentiles of draws.
    """
    model, n = _Model(counts, jumps), len(counts.unmarked)
    shared, own, covariance, converged = model.fit()
    p, catches, travel, chances = model.expected(shared, own)
    normal = rng.standard_normal((_N_DRAWS // 2, 3 * n))
    normal = np.vstack([normal, -normal])
    gaps = normal[:, n:] @ np.linalg.cholesky(covariance[: 2 * n, : 2 * n]).T
    efficiency = scipy.special.expit(shared[n : 2 * n] + gaps[:, n:])
    of_catch = gaps[:, :n] + (1 - p) * gaps[:, n:]
    logs = shared[:n] + np.log(p / efficiency) + of_catch + _skewing(of_catch, catches, model.known)
    # The fish that were caught are certain, and the rest are a Poisson count.
    missed = np.exp(logs.clip(max=50)) * (1 - efficiency * model.known)
    stocks = model.caught + np.maximum(missed + np.sqrt(missed) * normal[:, :n], 0)
    return Run(
        total=_summaries(stocks.sum(axis=1, keepdims=True))[0],
        stocks=_summaries(stocks),
        efficiency=_summaries(efficiency),
        n_marked=counts.by_arrival(counts.released[:, None] * travel),
        n_recaptured=counts.by_arrival(counts.recaptured),
        fitted=counts.by_arrival(counts.released[:, None] * chances),
        converged=converged,
    )
