"""Whether kinds of tag that a method pools come back alike."""

import numpy as np
import scipy

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints
from tagledger.pipeline.kit.calendar import N_DAYS
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Lookup
from tagledger.pipeline.kit.tag_fate import TagFate

_LIKE = ("release_season", "release_year", "release_area")
_KEYS = (*_LIKE, "release_group", "tag_type")
_CHANCE, _SURE, _LEAST_RATIO, _LEAST_EXPECTED = 0.01, 0.001, 1.1, 3
# Kinds that were released within so many days of each other, on average, met the same fishery.
_SAME_DAYS = 7
_MORTALITIES = np.linspace(0, 1.5, 31)


def _pooled_releases(records: Records) -> Rows | None:
    """The releases, numbered by `kind`, and by `like` among those that are taken as alike."""
    asked = [*(records.options.by or ()), *(column.name for column in records.by)]
    if "tag_type" in asked or not {"releases", "recaptures"} <= records.scope.accounts.keys():
        return None
    # So little is read at first, since an edit of any column that is read makes a new version.
    if (records.peek("releases", ["tag_type"]).amounts > 0).sum() < 2:
        return None
    rows = records.peek("releases", [*_KEYS, "released_on"])
    rows = rows.subset(rows.amounts > 0)
    kind, fate = rows.group_numbers("tag_type"), TagFate(records)
    fates = [str(fate.of_kind(name)) for name in rows.first_of_each("tag_type")["tag_type"]]
    is_reward = rows.among("tag_type", getattr(records.options, "reward_tag_type", None) or ())
    rows = rows.assign(kind=kind, fate=np.array(fates)[kind], is_reward=is_reward)
    return rows.assign(like=rows.group_numbers(*_LIKE, "fate", "is_reward"))


def _returned(
    records: Records, releases: Rows, cell: Ints, released: Floats, from_day: Floats
) -> tuple[Floats, float]:
    """Each cell's returns from its day on, or NaN if they are unclear, and how many went back."""
    where = {"tag_origin": "study", "release_season": records.scope.seasons}
    keys = [*_KEYS, "release_known"]
    dates = ["recaptured_on"] * bool(np.isfinite(from_day).any())
    returns = records.peek("recaptures", [*keys, "still_tagged", *dates], where)
    returned, n_cells = np.zeros(len(released)), np.count_nonzero(released)
    lookup = Lookup(releases)
    for key, own in returns.split(*keys):
        # The return of a batch is placed among the releases that agree with it.
        fits = (lookup.having if key.pop("release_known") else lookup.agreeing)(key)
        cells = np.unique(cell[fits])
        if len(np.unique(releases["kind"][fits])) == 1:
            days = own["recaptured_on"] if dates else np.zeros(len(own))
            counts = ~(days < from_day[cells, None]) @ own.amounts
            returned[cells] += counts * released[cells] / released[cells].sum()
        elif len(cells) < n_cells:
            returned[cells] = np.nan
    return returned, returns.total(returns["still_tagged"] == 1)


def _bias(records: Records, releases: Rows, tested: Flags, rates: Floats) -> float:
    """How far the releases' mean rates differ, or fall short where a method needs their level."""
    own = np.full(len(tested), rates.mean())
    own[tested] = rates
    sums = releases.assign_sums(back=releases.amounts * own[releases["kind"]]).sum_by(*_LIKE)
    means = sums["back"] / sums.amounts
    highest = rates.max() if hasattr(records.options, "tagging_survival") else means.max()
    return float(1 - means.min() / highest)


def _score_test(at_large: Floats, returned: Floats, dispersion: float) -> tuple[float, Floats]:
    """The chance of such returns if the kinds (columns) are alike, given each row's total.

    Also each kind's returns over those expected, or NaN where too few are.
    """
    both = (at_large > 0).sum(axis=1) > 1
    mix, totals = at_large[both] / at_large[both].sum(axis=1)[:, None], returned[both].sum(axis=1)
    seen, expected = returned[both].sum(axis=0), totals @ mix
    if (tested := expected >= _LEAST_EXPECTED).sum() < 2:
        return 1.0, expected * np.nan
    covariance = (np.diag(expected) - (mix.T * totals) @ mix)[np.ix_(tested, tested)]
    excess = (seen - expected)[tested]
    score = excess @ np.linalg.pinv(covariance, 1e-9) @ excess / dispersion
    chance = scipy.special.chdtrc(np.linalg.matrix_rank(covariance, 1e-6), score)
    return float(chance), seen / np.where(tested, expected, np.nan)


def warn_of_pooled_kinds(records: Records) -> None:
    """Compare the kinds within each year and area of release, unless their losses are given apart.

    Where they were released at different times, only returns after the last release count, and
    the fish die until then at whichever rate makes the kinds most alike.
    """
    if (releases := _pooled_releases(records)) is None:
        return
    names, like = releases.first_of_each("kind")["tag_type"], releases["like"]
    shape, cell = (like.max() + 1, len(names)), like * len(names) + releases["kind"]

    def sums(weights: Floats | float) -> Floats:
        fish = np.bincount(cell, releases.amounts * weights, shape[0] * shape[1])
        return np.asarray(fish, float).reshape(shape)

    released, days, last = sums(1), releases["released_on"], np.full(shape[0], -np.inf)
    np.maximum.at(last, like, days)
    mean_days = sums(days) / np.where(released > 0, released, np.nan)
    are_apart = np.nanmax(mean_days, axis=1) - np.nanmin(mean_days, axis=1) > _SAME_DAYS
    from_day = np.where(are_apart, last, -np.inf).repeat(len(names))
    returned, n_live = _returned(records, releases, cell, released.ravel(), from_day)
    is_clear, returned = ~np.isnan(returned.reshape(shape)), np.nan_to_num(returned.reshape(shape))

    waited = are_apart[like] * (last[like] - days) / N_DAYS
    # Fish that go back can be caught again, which makes their counts about geometric.
    dispersion = 1 + n_live / releases.total()
    tests = (
        _score_test(sums(np.exp(-mortality * waited)) * is_clear, returned, dispersion)
        for mortality in (_MORTALITIES if are_apart.any() else [0])
    )
    chance, rates = max(tests, key=lambda test: test[0])
    tested = ~np.isnan(rates)
    if chance < _CHANCE and (rates := rates[tested]).max() > _LEAST_RATIO * rates.min():
        named = zip(names[tested], rates / rates.max(), strict=True)
        rated = [f"{kind or 'blank'} {rate:.2f}" for kind, rate in named]
        records.result.warn(
            "kinds_of_tag_pooled",
            "Kinds of tag (tag_type) are pooled, though from like releases they came back at "
            f"different rates: {listing(rated)}.",
            bias=_bias(records, releases, tested, rates) if chance < _SURE else None,
        )
