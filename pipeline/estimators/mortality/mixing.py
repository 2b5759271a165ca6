"""A cohort, day by day, whose fish meet the fishing mortality only once they have mixed."""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats


def mean_kept(rate: Floats) -> Floats:
    """The mean of exp(-rate t) for t from 0 to 1."""
    return np.divide(-np.expm1(-rate), rate, out=np.ones_like(rate), where=rate > 0)


def _at_end_of_day(joining: Floats, loss: Floats) -> Floats:
    """The fish left, of those `joining` at the end of each day and then lost at daily rates."""
    lost = np.cumsum(loss)
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(np.logaddexp.accumulate(np.log(joining) + lost) - lost))


@dataclass(frozen=True, slots=True, kw_only=True)
class Mixing:
    """Fish take `days` to mix, that of release included, in periods of `period_days`.

    A `share_caught` of those released is caught meanwhile, on average `days_until_caught` after
    release. They leave the cohort whatever F is.
    """

    days: int
    period_days: int
    share_caught: float = 0.0
    days_until_caught: float = 0.0

    def follow(
        self, tagged: Floats, survival: float, fishing: Floats, emigration: float, dying: Floats
    ) -> Floats:
        """Rows of mixed fish caught, fish on the ground and fish away, by period, as shares.

        `tagged` has the share released on each day of the first period, at noon. `fishing` and
        `emigration` are per period, and `dying` has a row of daily rates for each.
        """
        n_days, dying = dying.size, dying.ravel()
        fished, leaving = np.repeat(fishing, self.period_days), emigration / self.period_days
        fished, other = fished / self.period_days, dying + leaving
        day, lost = np.arange(len(tagged)), np.append(0.0, np.cumsum(other))

        def kept(start: Floats, end: Floats) -> Floats:
            before, after = (np.interp(at, np.arange(n_days + 1), lost) for at in (start, end))
            return np.asarray(np.exp(np.minimum(before - after, 0)))

        # Fish that have not mixed: a row for each day of release, and a column for each midnight.
        noon: Floats = np.asarray(day[:, None] + 0.5)
        night: Floats = np.arange(1, n_days + 1, dtype=float)
        taken = np.asarray(noon + self.days_until_caught, float)
        gone = self.share_caught * kept(taken, night) * (night > taken)
        fresh = (tagged[:, None] * (survival * kept(noon, night) - gone) * (night > noon)).clip(0)
        mixes_at = day[:, None] + self.days
        mixed = _at_end_of_day((fresh * (night == mixes_at)).sum(axis=0), fished + other)
        unmixed = (fresh * (night < mixes_at)).sum(axis=0)

        present = np.append(0.0, mixed[:-1]) * mean_kept(fished + other)
        waiting = np.append(0.0, unmixed[:-1]) * mean_kept(other)
        waiting[day] += survival * tagged / 2
        away = _at_end_of_day(leaving * (present + waiting) * np.exp(-dying / 2), dying)
        ends = slice(self.period_days - 1, None, self.period_days)
        caught = (fished * present).reshape(-1, self.period_days).sum(axis=1)
        return np.array([caught, (mixed + unmixed)[ends], away[ends]])
