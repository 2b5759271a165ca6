"""Two classes of tagged fish, side by side in the releases that met the same fishery."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.kit.calendar import RELEASED, Periods
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Lookup, share_out
from tagledger.pipeline.results.result import Result

_GROUP, _AREA, _DATE = "release_group", "release_area", "date"
_NAMES = ("release_season", _GROUP, _AREA)
# What a pair has in common. Fish that find no partner in one way may do so in the next.
_ALIKE = ((_GROUP, _AREA, _DATE), (_AREA, _DATE))
_LAST_RESORTS = ((_DATE,), (_GROUP, _AREA), (_AREA,), ())
# How much the return rates of releases are taken to differ where the returns cannot show it.
_RATE_VARIATION = 0.3
_UNPAIRED = "no fish to compare with"

Classes = tuple[Sequence[str] | None, Sequence[str]]


def _of_classes(rows: Rows, attribute: str, classes: Classes) -> Rows:
    """The rows of either class, with its position as their `side`."""
    first, is_second = classes[0], rows.among(attribute, classes[1])
    is_first = ~is_second if first is None else rows.among(attribute, first)
    return rows.assign(side=is_second * 1).keep(is_first | is_second, f"another {attribute}")


def _paired(releases: Rows, common: Sequence[str]) -> Ints:
    """A number for each set of releases that have this in `common` and hold both classes, or -1.

    It is the `row` of one of them.
    """
    keys = [name for name in common if name != _DATE] + ["release_season"] * (_GROUP in common)
    pairs = np.full(len(releases), -1)
    for _, block in releases.assign(at=np.arange(len(releases))).split(*keys):
        periods = Periods.of(block, RELEASED, "recorded" if _DATE in common else "all")
        for _, together in block.assign(period=periods.position(block, RELEASED)).split("period"):
            if np.ptp(together["side"]):
                pairs[together["at"]] = together["row"].min()
    return pairs


def _pair_up(releases: Rows) -> tuple[Ints, Sequence[str]]:
    """The pair of each release, or -1, and the least that pairs have in common."""
    releases, pairs = releases.assign(row=np.arange(len(releases))), np.full(len(releases), -1)
    for common in _ALIKE:
        pairs[pairs < 0] = _paired(releases.subset(pairs < 0), common)
    least: Sequence[str] = _ALIKE[-1]
    for resort in _LAST_RESORTS:
        if (pairs < 0).all():
            pairs, least = _paired(releases, resort), resort
    return pairs, least


def _first_returns(records: Records, attribute: str, classes: Classes, releases: Rows) -> Rows:
    """A return for each fish of the two classes, given all the `releases` that were chosen."""
    rows = records.fish([*_NAMES, *RELEASED, attribute, "release_known"], share_out=True)
    rows = rows.keep(rows["order"] == 0, "the fish was recaptured before")
    unknown, unnamed = ~rows.known(attribute), releases.subset(~releases.known(attribute))
    n_expected = rows.total() * unnamed.total() / releases.total()
    if classes[0] is None:
        # A blank is of the first class where such fish were released.
        fits = rows.among(_GROUP, [*unnamed[_GROUP], *[None] * (n_expected > 0)])
        unknown, n_expected = unknown & ~rows["release_known"] & ~fits, 0.0
    n_unsure = rows.total(unknown & ~rows["release_known"])
    if n_unsure > n_expected + 2 * math.sqrt(n_expected):
        records.result.warn(
            "returns_unassigned",
            f"{plural(round(n_unsure), 'return')} left out, for want of a known {attribute}.",
            bias=0.5 * (n_unsure - n_expected) / rows.total(),
        )
    return _of_classes(rows.keep(~unknown, f"{attribute} unknown"), attribute, classes)


def _imbalance(released: Floats) -> float:
    """How far the mix of classes varies between pairs beyond chance, as a relative error."""
    sizes = released.sum(axis=1)
    mean = released[:, 0].sum() / sizes.sum()
    spread = sizes @ (released[:, 0] / sizes - mean) ** 2 - (len(sizes) - 1) * mean * (1 - mean)
    return math.sqrt(max(spread, 0) / sizes.sum()) / (mean * (1 - mean) or 1)


def _by_pair(result: Result, releases: Rows, returns: Rows, n_pairs: int) -> tuple[Floats, Floats]:
    """Fish released and returned. Releases without a partner have `n_pairs` as their `pair`."""
    strata, fish = 2 * releases["pair"] + releases["side"], releases.amounts
    lookup, (first, last) = Lookup(releases), (releases[name] for name in RELEASED)

    def expected(key: Mapping[str, Any]) -> Floats:
        def in_time(at: Ints) -> Ints:
            if key.get("released_on") is None:
                return at
            meets = (first[at] <= key["released_until"]) & (last[at] >= key["released_on"])
            return np.extract(meets, at)

        fits = lookup.nearest({n: [key[n]] for n in _NAMES if key.get(n) is not None}, in_time)
        if key:
            fits = fits[releases["side"][fits] == key["side"]]
        return np.bincount(strata[fits], fish[fits], 2 * n_pairs + 2).astype(float)

    keys, released = [*_NAMES, "side", *RELEASED], expected({}).reshape(-1, 2)
    shares = share_out(returns.sum_by(*keys), keys, expected, "n_recaptured", cautious=True)
    parts = shares.parts
    parts.leave_out(_UNPAIRED, parts["stratum"] // 2 == n_pairs)
    shares.unplaced.leave_out("fits no release")
    # A return in the wrong pair matters only as far as the pairs differ in their mix of classes.
    n_biasing = sum(
        batch.total() * _imbalance(released[np.flatnonzero(expected(key)) // 2])
        for key, batch in parts.subset(~parts["sure"]).split(*keys)
    )
    if n_biasing:
        result.warn(
            "returns_shared_out",
            f"{plural(round(shares.n_shared), 'return')} had to be shared out among releases with "
            "unlike mixes of the two classes, for want of released_on, release_group or "
            "release_area.",
            bias=_RATE_VARIATION * n_biasing / parts.total(),
        )
    return released[:-1], shares.sums().reshape(-1, 2)[:-1]


def _warn_of_apart(result: Result, releases: Rows, returns: Rows, common: Sequence[str]) -> None:
    """Returns from before the last release are ones that the other class had no chance of."""
    early = ~(returns["recaptured_on"] >= releases["released_until"].max())
    result.warn(
        "released_apart",
        f"The two classes were never released {'in one area ' * (_DATE in common)}on one date, so "
        "they may have met different fishing.",
        bias=None if _DATE in common else returns.total(early) / (returns.total() or 1),
    )


def read_pairs(records: Records, attribute: str, classes: Classes) -> tuple[Floats, Floats]:
    """Fish released and fish returned: a row for each pair, and a column for each class.

    `classes` has each one's values of the `attribute`. A first class of None is all other fish,
    blanks included, and an option of the attribute's name then chooses among those alone.
    """
    if classes[0] is None and (others := records.options.fish.get(attribute)) is not None:
        both = records.options.model_copy(update={attribute: [*others, *classes[1]]})
        records = records.with_options(both)
    chosen = records.releases([*_NAMES, *RELEASED, attribute])
    chosen = chosen.subset(chosen.amounts > 0)
    releases = _of_classes(chosen, attribute, classes)
    for side, names in enumerate(classes):
        if side not in releases["side"]:
            called = listing(names) if names else f"other than {listing(classes[1])}"
            raise NotEstimableError(f"No fish were released with {attribute} {called}.")
    returns = _first_returns(records, attribute, classes, chosen)

    pairs, common = _pair_up(releases)
    releases.leave_out(_UNPAIRED, pairs < 0)
    if common != _ALIKE[-1]:
        _warn_of_apart(records.result, releases.subset(pairs >= 0), returns, common)
    found = np.unique(pairs[pairs >= 0])
    releases = releases.assign(pair=np.where(pairs < 0, len(found), np.searchsorted(found, pairs)))
    return _by_pair(records.result, releases, returns, len(found))
