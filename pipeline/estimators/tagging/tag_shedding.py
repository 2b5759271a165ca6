"""The share of tags that stay on, from fish that were given two."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tagledger.pipeline.estimators.common.checks import amounts, counts
from tagledger.pipeline.estimators.common.closed_stock import above_seen
from tagledger.pipeline.estimators.common.delta_method import exact_jacobian
from tagledger.pipeline.estimators.common.depletion import share_left
from tagledger.pipeline.estimators.common.estimate import (
    Z_95,
    Estimate,
    Floats,
    NotEstimableError,
    proportion,
)
from tagledger.pipeline.estimators.common.fit import FitSummary, Parameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Counts

# The stock that was gone at each release hardly depends on the retention, so a few rounds do.
_MOST_ROUNDS = 6


@dataclass(frozen=True, slots=True, kw_only=True)
class SheddingFit(FitSummary):
    """The joint fit. `fitted` has the returns of single-tagged fish, then of double-tagged fish
    with one tag and with both. `fit_p` tests them, and is None without single-tagged fish.
    A stock that comes out below `n_seen` is NaN, with that as its lower limit.
    """

    retention: Estimate
    stock: Estimate
    n_seen: float
    fitted: Floats


def simple_retention(*, n_both: float, n_one: float, whole_fish: bool = True) -> Estimate:
    """The retention of one tag, from D double-tagged fish that came back with both, S with one::

        r = 2 D / (2 D + S)

    The limits are those of Wilson for D / (D + S), carried over. Where D or S is zero, the
    standard error is the interval's length over 1.96. Assumes that the two tags are alike, and
    are lost independently. Turn off `whole_fish` for counts that were shared out.

    Source: Gulland (1963).

    >>> round(simple_retention(n_both=35, n_one=24).value, 3)
    0.745
    """
    total = float((counts if whole_fish else amounts)([n_both, n_one], "recaptures").sum())
    if not total:
        raise NotEstimableError("No double-tagged fish was recaptured, so nothing shows tag loss.")
    both = proportion(n_both, total)
    value, lower, upper = (2 * x / (1 + x) for x in (both.value, both.lower or 0, both.upper or 1))
    error = 2 * (both.standard_error or 0) / (1 + both.value) ** 2
    return Estimate(value, error or (upper - lower) / Z_95, lower, upper)


def joint_retention(
    *,
    n_single_released: float,
    n_double_released: float,
    n_single_recaptured: float,
    n_both: float,
    n_one: float,
    n_caught: float,
    n_both_elsewhere: float = 0.0,
    n_one_elsewhere: float = 0.0,
    n_repeats: float = 0.0,
    whole_fish: bool = True,
) -> SheddingFit:
    """Fit the retention r of one tag together with the stock, by likelihood.

    Of n1 fish given one tag and n2 given two, M still carry a tag. The catch C, which counts
    tagged and untagged fish alike, is a multinomial sample of the stock N, with R returns::

        share single-tagged                  n1 r / N
        share double-tagged, with both       n2 r^2 / N
        share double-tagged, with one        2 n2 r (1 - r) / N
        M = n1 r + n2 r (2 - r)              N = M C / R
        var(N) / N^2 = var(M) / M^2 + (1/R - 1/C) + (1/(n1 + n2) - 1/N)

    The last term takes the number tagged as random, as a Horvitz-Thompson estimate does. The
    variance is too large if much of the stock is caught. The limits of r come from the profile
    likelihood, and those of N lie at equal ratios from the number of fish never seen. Assumes a
    closed stock, and tags that are lost independently.

    Double-tagged fish that came back `elsewhere`, outside this catch, inform on r alone. Later
    recaptures of a fish, `n_repeats`, add to R alone. Turn off `whole_fish` for counts that were
    shared out or corrected.

    Source: the model of Hyun, Reynolds and Galbreath (2012), here by conditional likelihood.

    >>> fit = joint_retention(
    ...     n_single_released=1000, n_double_released=1000, n_single_recaptured=80,
    ...     n_both=64, n_one=32, n_caught=5000,
    ... )
    >>> round(fit.retention.value, 3), round(fit.stock.value)
    (0.8, 50000)
    """
    checked = counts if whole_fish else amounts
    released = checked([n_single_released, n_double_released], "releases")
    returned = checked([n_single_recaptured, n_one, n_both], "recaptures")
    elsewhere = checked([n_one_elsewhere, n_both_elsewhere], "recaptures")
    caught, n_first = float(checked(n_caught, "catches")), float(returned.sum())
    n_returned = n_first + float(checked(n_repeats, "recaptures"))
    if n_single_recaptured > released[0] or n_one + n_both > released[1]:
        raise NotEstimableError("There are more recaptures than fish released with as many tags.")
    if n_returned > caught:
        raise NotEstimableError(
            f"There are more recaptures ({n_returned:,.10g}) than fish caught ({caught:,.10g})."
        )
    n_one, n_both = n_one + n_one_elsewhere, n_both + n_both_elsewhere
    if not (n_both and n_returned):
        raise NotEstimableError(
            "No fish came back with both tags, so the stock has no upper limit."
        )

    def at_large(at: Floats) -> Floats:
        kept, lost = at[0], 1 - at[0]
        return np.asarray(np.array([kept, 2 * kept * lost, kept**2]) * released[[0, 1, 1]])

    def expected(at: Floats) -> Floats:
        others = np.array([2 - 2 * at[0], at[0]]) * elsewhere.sum() / (2 - at[0])
        return np.append(at_large(at) * n_first / at_large(at).sum(), others)

    start = {"retention": Parameter(2 * n_both / (2 * n_both + n_one + 1), "logit")}
    n_cells = int(bool(released[1]) * (1 + bool(released[0])) + elsewhere.any())
    fit = fit_model(Counts(np.append(returned, elsewhere), expected), start, n_cells=n_cells)
    within, outside = np.split(expected(fit.values), [3])
    retention, tagged = fit.profile("retention"), float(at_large(fit.values).sum())
    assert retention
    derivative = float(exact_jacobian(at_large, fit.values).sum())
    tagged_error = derivative * (retention.standard_error or 0) / tagged
    if not n_one:
        # At or near the bound the curvature says nothing, so the profile stands in for it.
        lower, upper = retention.lower or 0.0, retention.upper or 1.0
        retention = replace(retention, standard_error=(upper - lower) / Z_95)
        tagged_error = (1 - float(at_large(np.array([lower])).sum()) / tagged) / Z_95

    size, n_released = tagged * caught / n_returned, float(released.sum())
    # Fish that lost every tag are both among the released and in the untagged catch.
    n_twice = (n_released - tagged) * caught / size
    n_seen = max(n_released + max(caught - n_returned - n_twice, 0), caught)
    stock = Estimate(math.nan, lower=n_seen)
    if size > n_seen:
        relative = tagged_error**2 + 1 / n_returned - 1 / caught + 1 / n_released - 1 / size
        stock = above_seen(size, size * math.sqrt(relative), n_seen)
    return SheddingFit(
        **fit.summary(),
        retention=retention,
        stock=stock,
        n_seen=n_seen,
        fitted=within + np.append(0, outside),
    )


def staggered_retention(
    *,
    n_released: Floats,
    n_tags: Floats,
    searched: Floats,
    gone: Floats,
    in_catch: Floats,
    elsewhere: Floats,
    n_returned: float,
) -> SheddingFit:
    """`joint_retention` for cohorts that are released in turn, while the stock is fished.

    Each cohort is worth the catch that was `searched` after it, and more for the catch that had
    `gone` since the first. `in_catch` and `elsewhere` are first recaptures, in the order of
    `SheddingFit.fitted`. `n_returned` is all the returns in the catch, repeats included.
    """
    _, n_one, n_both = in_catch + elsewhere
    retention = simple_retention(n_both=n_both, n_one=n_one, whole_fish=False).value
    earlier = np.zeros(len(n_released))
    for _ in range(_MOST_ROUNDS):
        left = share_left(
            marked=n_released * (1 - (1 - retention) ** n_tags),
            searched=searched[:, None],
            gone=gone[:, None],
            returned=np.array([n_returned]),
        )
        if np.allclose(left, earlier, rtol=1e-7):
            break
        worth, earlier = n_released * searched / (searched[0] * left), left
        fit = joint_retention(
            n_single_released=worth[n_tags == 1].sum(),
            n_double_released=worth[n_tags == 2].sum(),
            n_single_recaptured=in_catch[0],
            n_one=in_catch[1],
            n_both=in_catch[2],
            n_caught=searched[0],
            n_one_elsewhere=elsewhere[1],
            n_both_elsewhere=elsewhere[2],
            n_repeats=max(round(n_returned - in_catch.sum(), 7), 0),
            whole_fish=False,
        )
        retention = fit.retention.value
    return fit
