"""A stock from tags found in the catch: any estimator, any interval, one group or several."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.full_interval import full_interval
from tagledger.pipeline.estimators.abundance.pooling import Pool
from tagledger.pipeline.estimators.common.checks import amounts, counts, require_choice
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError

Interval = Literal["full", "hypergeometric", "binomial", "poisson", "inverse-normal"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Recoveries:
    """The catch that was searched for tags, and the tags found in it.

    `catch` has a row for each cohort and a column for each factory, and holds the catch after
    that cohort's release; `efficiency` is its mean for each of those, or for each factory. Without
    it every fish was inspected. `n_marked`, `removed` (the catch between the first release and its
    own) and `group` (a number) are by cohort; `n_recaptured` and `n_seeded` by factory. `factors`
    are the shares that `n_marked` includes. `shared_out` is as in `full_interval`.
    """

    n_marked: Floats
    catch: Floats
    n_recaptured: Floats
    removed: Floats
    efficiency: Floats | None = None
    n_seeded: Floats | None = None
    factors: Mapping[str, Estimate] = field(default_factory=dict)
    by_weight: bool = False
    shared_out: Estimate | None = None
    group: NDArray[np.intp] | None = None
    returns_by_group: Floats | None = None

    @property
    def corrected_catch(self) -> Floats:
        return self.catch if self.efficiency is None else self.catch * self.efficiency

    @property
    def n_found(self) -> float:
        return float(self.n_recaptured.sum()) + (self.shared_out.value if self.shared_out else 0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Stock:
    """The stock on the first release day, in the unit of the catch.

    `seen` is the least it can be, and bounds both limits. `expected_returns` is by cohort and
    factory. `variances` is filled by `full`.
    """

    size: Estimate
    seen: float
    expected_returns: Floats
    variances: dict[str, float | None]


def _limits(
    interval: Interval, marked: float, examined: float, found: float, by_weight: bool
) -> tuple[float | None, float | None]:
    if interval == "poisson" or (interval == "inverse-normal" and not found):
        return two_sample.poisson_limits(marked * examined, found)
    if interval == "inverse-normal":
        return two_sample.inverse_normal_limits(marked * examined, found)
    if interval == "binomial":
        # A weight is no number of trials, so there the marked fish are.
        return two_sample.binomial_limits(
            marked * examined, found, marked if by_weight else examined
        )
    if by_weight or marked % 1 or examined % 1 or found % 1:
        raise NotEstimableError(
            'The hypergeometric interval needs whole numbers of fish. Use interval = "full".'
        )
    return two_sample.hypergeometric_limits(
        n_marked=marked, n_examined=examined, n_recaptured=found
    )


def stock_size(
    recoveries: Recoveries,
    *,
    estimator: two_sample.Estimator = "petersen",
    interval: Interval = "full",
) -> Stock:
    """Estimate the stock. See `two_sample`, `full_interval` and `Pool` for the formulae."""
    require_choice(estimator, two_sample.Estimator, "estimator")
    require_choice(interval, Interval, "interval")
    marked, found = round(float(recoveries.n_marked.sum()), 7), recoveries.n_found
    by_group = recoveries.corrected_catch.sum(axis=1)
    most_examined = float(by_group.max())
    two_sample.require_possible(marked, found, most_examined, by_weight=recoveries.by_weight)
    pool = Pool(exposure=recoveries.n_marked * by_group, removed=recoveries.removed)
    weights = recoveries.n_marked / marked * pool.enrichment(found)
    same_catch = not (np.ptp(recoveries.corrected_catch, axis=0).any() or recoveries.removed.any())
    examined = most_examined if same_catch else float(weights @ by_group)

    sample = {"n_marked": marked, "n_recaptured": found}
    if recoveries.by_weight:
        size = two_sample.two_sample_by_weight(weight=examined, estimator=estimator, **sample)
    else:
        size = two_sample.two_sample(n_examined=examined, estimator=estimator, **sample)
    exposure = weights[:, None] * recoveries.corrected_catch
    variances: dict[str, float | None] = {}
    if interval == "full":
        catch, by_groups = weights @ recoveries.catch, None
        if recoveries.group is not None and recoveries.returns_by_group is not None:
            expected = np.bincount(recoveries.group, exposure.sum(axis=1)).astype(float)
            by_groups = recoveries.returns_by_group[expected > 0], expected[expected > 0]
        efficiency = np.divide(exposure.sum(axis=0), catch, where=catch > 0, out=catch * 0)
        full = full_interval(
            n_marked=marked,
            catch=catch,
            n_recaptured=recoveries.n_recaptured,
            efficiency=None if recoveries.efficiency is None else efficiency,
            n_seeded=recoveries.n_seeded,
            factors=recoveries.factors,
            shared_out=recoveries.shared_out,
            by_group=by_groups,
        )
        error = full.stock.standard_error and full.stock.standard_error / full.stock.value
        size = Estimate(
            size.value, error and error * size.value, full.stock.lower, full.stock.upper
        )
        variances = full.variances
    else:
        lower, upper = _limits(interval, marked, examined, found, recoveries.by_weight)
        size = replace(size, lower=lower, upper=upper)
    size = pool.corrected(size, found)

    seen = float((recoveries.removed + recoveries.catch.sum(axis=1)).max())
    if not recoveries.by_weight:
        seen = max(seen, marked + most_examined - found)
    lower, upper = (None if x is None else max(x, seen) for x in (size.lower, size.upper))
    return Stock(
        size=replace(size, lower=lower, upper=upper),
        seen=seen,
        expected_returns=found * exposure / exposure.sum(),
        variances=variances,
    )


def petersen(
    *,
    n_marked: float,
    n_examined: float,
    n_recaptured: float,
    estimator: two_sample.Estimator = "petersen",
    interval: Interval = "hypergeometric",
) -> Estimate:
    """A population from M fish marked, C examined and R of those carrying a mark.

    N = M C / R, or the forms of Chapman (1951) and Bailey (1951). For a catch that passed over
    magnets, use `full_interval`.

    >>> size = petersen(n_marked=948, n_examined=421, n_recaptured=167)
    >>> round(size.value), size.lower, size.upper
    (2390, 2154, 2683)
    """
    amounts([n_marked, n_examined], "samples")
    counts(n_recaptured, "recaptures")
    recoveries = Recoveries(
        n_marked=np.array([n_marked], float),
        catch=np.array([[n_examined]], float),
        n_recaptured=np.array([n_recaptured], float),
        removed=np.zeros(1),
    )
    return stock_size(recoveries, estimator=estimator, interval=interval).size
