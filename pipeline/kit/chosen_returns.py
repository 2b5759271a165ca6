"""Which recaptures are of the fish that an analysis chose, where their rows leave it open."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.kit.sharing import matching, misplaced, sharing_variance

Fish = Mapping[str, list[Any]]
GROUP = ("release_season", "release_group")
_OTHER_TAGS = {
    "foreign": "a tag of others",
    "unpublished": "release not published",
    "study": "a tag of this study",
}


def attributes_of(fish: Fish) -> list[str]:
    """The attributes by which fish are chosen, and which a recapture may lack."""
    return [name for name in fish if name != "release_season"]


def _is_chosen(rows: Rows, fish: Fish) -> Flags:
    return np.asarray(np.all([rows.among(n, fish[n]) for n in attributes_of(fish)], axis=0))


def _shares(scope: Scope, fish: Fish, unsure: Rows) -> tuple[Floats, Floats]:
    """For each row, the share that is of chosen fish, and the variance of sharing it out.

    It is that of the returns which agree with the row as far as it goes, or else that of such
    releases. Fish that were released without the attribute take their part first.
    """
    attributes = attributes_of(fish)
    keys = list(dict.fromkeys([*GROUP, *attributes]))
    releases = scope.read("releases", keys, {}, peek=True)
    returns = scope.read("recaptures", keys, {"tag_origin": "study"}, peek=True)
    returns = returns.subset(returns.known(*attributes))
    shares, variances = np.zeros((2, len(unsure)))
    for key, rows in unsure.assign(row=np.arange(len(unsure))).split(*keys):
        released, returned = (
            each.subset(np.asarray(matching(each)(key)) > 0) for each in (releases, returns)
        )
        n_described = released.total(released.known(*attributes))
        n_unsure, n_known = rows.total(), returned.total()
        share = released.total(_is_chosen(released, fish)) / max(released.total(), 1)
        if share and n_known and n_unsure:
            n_own = n_known * (released.total() - n_described) / n_described
            share = returned.total(_is_chosen(returned, fish)) / n_known
            share *= max(1 - n_own / n_unsure, 0)
        shares[rows["row"]] = share
        variances[rows["row"]] = sharing_variance(rows.amounts, share, n_unsure, n_known or np.inf)
    return shares, variances


def of_origins(rows: Rows, origins: Sequence[str]) -> Rows:
    for origin, reason in _OTHER_TAGS.items():
        if origin not in origins:
            rows = rows.keep(rows["tag_origin"] != origin, reason)
    return rows


def of_releases_read(scope: Scope, rows: Rows) -> Rows:
    """Tags of this study count only if their release is in a season that is read."""
    seasons = rows["release_season"]
    is_read = np.isin(seasons, scope.seasons) if scope.seasons else rows.known("release_season")
    outside = (rows["tag_origin"] == "study") & ~is_read
    if count := rows.total(outside):
        names = dict.fromkeys(name or "not loaded" for name in seasons[outside])
        scope.result.warn(
            "release_not_read",
            f"{plural(count, 'return')} left out, from releases that are not in the seasons "
            f"read ({listing(names)}).",
        )
    return rows.keep(~outside, "release not read")


def of_chosen_fish(scope: Scope, fish: Fish, rows: Rows, *, share_out: bool) -> Rows:
    """The rows that count, with the `variance` that sharing out has added to each."""
    attributes = attributes_of(fish)
    if rows.known(*attributes).all():
        return rows
    lacking = " or ".join(name for name in attributes if not rows.known(name).all())
    # A tag's release is known, so a blank there is no doubt: the fish is not among those chosen.
    is_open = rows.known(*attributes) | ~rows["release_known"]
    rows = rows.keep(is_open, f"released without {lacking}")
    is_sure = rows.known(*attributes)
    sure, unsure = rows.subset(is_sure), rows.subset(~is_sure)
    if not share_out:
        if count := unsure.total():
            message = f"{plural(count, 'return')} left out, for want of a known {lacking}."
            scope.result.warn("returns_unassigned", message)
        return rows.keep(is_sure, f"{lacking} unknown")
    share, variance = _shares(scope, fish, unsure)
    unsure.leave_out(f"{lacking} unknown, and shared out to other fish", 1 - share)
    shared = unsure.scaled(share).assign(variance=variance)
    rows = sure.joined(shared.subset(share > 0))
    if n_misplaced := misplaced(unsure.amounts, share):
        scope.result.warn(
            "returns_shared_out",
            f"{plural(unsure.total(share > 0), 'return')} without a {lacking} had to be shared "
            f"out as the others are, and {shared.total():,.1f} count.",
            bias=n_misplaced / rows.total(),
        )
    return rows
