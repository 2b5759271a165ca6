"""Records whose blanks leave it open whether they are among those that an analysis chose."""

from collections.abc import Sequence

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.kit.conditions import Conditions, columns_for, label, lacking, meets
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.kit.sharing import Lookup, misplaced, sharing_variance
from tagledger.pipeline.store.columns import KEPT, KEPT_AT_RELEASE

GROUP = ("release_season", "release_group")
# The records that a blank is shared out like: those alike in all these, or else in the first.
LIKE = {"recaptures": ("recapture_year", "release_group"), "catches": ("catch_year", "age")}
_OTHER_TAGS = {
    "foreign": "a tag of others",
    "unpublished": "release not published",
    "study": "a tag of this study",
}
# Where so many returns without a value are expected, next to none is no chance.
_MANY_EXPECTED = 7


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


def peek_releases(scope: Scope, names: Sequence[str]) -> Rows:
    """All releases by group, and by these columns as recaptures name them."""
    own = {name: name.replace(KEPT_AT_RELEASE, KEPT, 1) for name in names}
    rows = scope.read("releases", [*GROUP, *own.values()], {}, peek=True)
    return rows.assign(**{name: rows[stored] for name, stored in own.items()})


def _of_group(rows: Rows, others: Rows, amounts: Floats) -> Floats:
    """For each row, the sum of the `amounts` of the others of its group, or else its season."""
    sums = others.assign_sums(part=amounts)
    found = [
        np.append(each["part"], 0)[rows.positions_in(each, *keys)]
        for keys in (GROUP, GROUP[:1])
        for each in [sums.sum_by(*keys)]
    ]
    return np.where(rows.known("release_group"), *found)


def as_released(scope: Scope, rows: Rows, names: Sequence[str], *, share_out: bool) -> Rows:
    """Blank what a batch says of its fish, as far as they were released without it.

    An age that is read at recapture would else count returns whose releases do not count.
    The first of the `names` decides, and the others follow from it.
    """
    name = names[0]
    stated = rows.known(name) & ~rows["release_known"] & (rows["tag_origin"] == "study")
    if not stated.any() or (releases := peek_releases(scope, [name])).known(name).all():
        return rows

    def share_without(batches: Rows) -> Floats:
        n_without = _of_group(batches, releases, releases.amounts * ~releases.known(name))
        return n_without / np.maximum(_of_group(batches, releases, releases.amounts), 1e-9)

    share = stated * (share_without(rows) == 1.0)
    # A group that was inferred from the very value in doubt says nothing.
    given = np.where(rows["group_given"], rows["release_group"], np.array(None))
    pools = rows.assign(release_group=given)
    without = share_without(pools)
    if share_out and (stated & (without > 0) & (without < 1)).any():
        where = {"tag_origin": "study", "release_known": False}
        returns = scope.read("recaptures", [*GROUP, name], where, peek=True)
        is_blank = ~returns.known(name) | (share_without(returns) == 1.0)
        n_all = _of_group(pools, returns, returns.amounts)
        n_blank = _of_group(pools, returns, returns.amounts * is_blank)
        missing = without * n_all - n_blank
        is_short = stated & (without * n_all >= _MANY_EXPECTED) & (n_blank < 0.2 * without * n_all)
        share = np.maximum(share, is_short * missing / np.maximum(n_all - n_blank, 1e-9))
        if n_misplaced := misplaced(rows.amounts, share):
            scope.result.warn(
                "returns_shared_out",
                f"Nearly all returns have a {label(name)}, though some of their fish were released "
                f"without one. {rows.amounts @ share:,.1f} are taken to be of those fish.",
                bias=n_misplaced / max(rows.amounts @ (1 - share), 1),
            )
    blanks = {n: np.full(len(rows), None if rows[n].dtype == object else np.nan) for n in names}
    unknown = rows.scaled(share).assign(**blanks, release_known=True).subset(share > 0)
    return rows.scaled(1 - share).subset(share < 1).joined(unknown)


def with_kept_of_group(scope: Scope, rows: Rows, name: str) -> Rows:
    """Give batches the value of a kept column that all the releases of their group share."""
    is_open = ~rows.known(name) & ~rows["release_known"]
    if not is_open.any():
        return rows
    kinds = peek_releases(scope, [name]).first_of_each(*GROUP, name)
    numbers = kinds.group_numbers(*GROUP)
    agreed = kinds.subset(np.bincount(numbers)[numbers] == 1)
    values = np.append(agreed[name], np.array(None))[rows.positions_in(agreed, *GROUP)]
    return rows.assign(
        **{name: np.where(is_open & rows.known("release_group"), values, rows[name])}
    )


def _shares_of_fish(scope: Scope, fish: Conditions, unsure: Rows) -> tuple[Floats, Floats]:
    """For each row, the share that is of chosen fish, and the variance of sharing it out.

    It is that of the returns which agree with the row as far as it goes, or else that of such
    releases. Fish that were released without the attribute take their part first.
    """
    columns = columns_for(fish)
    keys = [name for name in dict.fromkeys([*GROUP, *columns]) if not name.startswith("released_")]
    releases = peek_releases(scope, columns)
    returns = scope.read("recaptures", [*GROUP, *columns], {"tag_origin": "study"}, peek=True)
    returns = returns.subset(returns.known(*columns) & (columns[0] in keys))
    shares, variances = np.zeros((2, len(unsure)))
    of_releases, of_returns = Lookup(releases), Lookup(returns)
    for key, rows in unsure.assign(row=np.arange(len(unsure))).split(*keys):
        released = releases.subset(of_releases.agreeing(key))
        returned = returns.subset(of_returns.agreeing(key))
        n_described = released.total(released.known(*columns))
        n_unsure, n_known = rows.total(), returned.total()
        share = released.total(meets(released, fish)) / max(released.total(), 1)
        if 0 < share < 1 and n_known and n_unsure:
            n_own = n_known * (released.total() - n_described) / n_described
            share = returned.total(meets(returned, fish)) / n_known
            share *= max(1 - n_own / n_unsure, 0)
        shares[rows["row"]] = share
        variances[rows["row"]] = sharing_variance(rows.amounts, share, n_unsure, n_known or np.inf)
    return shares, variances


def _shares_of_others(everything: Rows, chosen: Conditions, unsure: Rows) -> tuple[Floats, Floats]:
    """The same for a column of the record itself. NaN where no record has a value."""
    like = [name for name in everything.columns if name in sum(LIKE.values(), ())]
    like = sorted(like, key=lambda name: not name.endswith("_year"))
    is_decided = meets(everything, chosen) == meets(everything, chosen, in_part=True)
    known = everything.subset(everything.known(*columns_for(chosen)) & is_decided)
    amounts = known["n_records"] if not known.total() else known.amounts
    known = known.assign_sums(whole=amounts, part=amounts * meets(known, chosen))
    shares, basis = np.full((2, len(unsure)), np.nan)
    for n_keys in range(len(like) + 1):
        sums = known.sum_by(*like[:n_keys])
        at = unsure.positions_in(sums, *like[:n_keys])
        whole, part = (np.append(sums[name], 0)[at] for name in ("whole", "part"))
        np.divide(part, whole, out=shares, where=whole > 0)
        basis = np.where(whole > 0, whole, basis)
    n_shared = np.bincount(numbers := unsure.group_numbers(*like), unsure.amounts)[numbers]
    return shares, np.nan_to_num(sharing_variance(unsure.amounts, shares, n_shared, basis))


def _counted(sure: Rows, unsure: Rows, share: Floats, variance: Floats) -> Rows:
    shared = unsure.scaled(share)
    if "variance" in shared:
        shared = shared.assign(variance=shared["variance"] * share + variance)
    return sure.joined(shared.subset(share > 0))


def _warn_of_sharing(scope: Scope, kind: str, unsure: Rows, what: str, bias: float) -> None:
    amount = scope.accounts[kind].in_words(unsure.total())
    message = f"{amount} without a {what} had to be shared out as the others are."
    if kind == "catches":
        scope.result.warn("catch_shared_out", message, bias=bias)
    else:
        scope.result.warn("returns_shared_out", message, bias=bias)


def of_chosen_releases(rows: Rows, fish: Conditions) -> Rows:
    what = lacking(rows, fish)
    why = f"with their returns, for want of a known {what} at release"
    reason = f"released without {what}"
    return rows.keep(meets(rows, fish), reason, warn="releases_unassigned", why=why)


def of_chosen_fish(scope: Scope, rows: Rows, fish: Conditions, *, share_out: bool) -> Rows:
    """The returns of the chosen fish, with the `variance` that sharing out has added to each."""
    if meets(rows, fish).all():
        return rows
    what = lacking(rows, fish)
    # A tag's release is known, so a blank there is no doubt: the fish is not among those chosen.
    rows = rows.keep(
        meets(rows, fish) | ~rows["release_known"],
        f"released without {what}",
        warn="" if "releases" in scope.accounts else "releases_unassigned",
        why=f"of fish that were released without a known {what}",
    )
    is_sure = meets(rows, fish)
    if is_sure.all():
        return rows
    sure, unsure = rows.subset(is_sure), rows.subset(~is_sure)
    share, variance = _shares_of_fish(scope, fish, unsure)
    if not share_out:
        if count := unsure.total(share % 1 > 0):
            message = f"{plural(count, 'return')} left out, for want of a known {what}."
            scope.result.warn("returns_unassigned", message)
        return sure.joined(unsure.keep(share == 1, f"{what} unknown"))
    unsure.leave_out(f"{what} unknown, and shared out to other fish", 1 - share)
    rows = _counted(sure, unsure, share, variance)
    if n_misplaced := misplaced(unsure.amounts, share):
        bias = n_misplaced / rows.total()
        _warn_of_sharing(scope, "recaptures", unsure.subset(share > 0), what, bias)
    return rows


def of_chosen_records(
    scope: Scope, kind: str, rows: Rows, chosen: Conditions, among: Conditions | None
) -> Rows:
    """The rows that meet conditions on columns of their own.

    Returns and catches with a blank are shared out as the others `among` some records are. Without
    those, and of other kinds, they are left out.
    """
    is_sure = meets(rows, chosen)
    if is_sure.all():
        return rows
    what = lacking(rows, chosen)
    reason, why = f"{what} unknown", f"for want of a known {what}"
    if kind not in LIKE:
        return rows.keep(is_sure, reason, warn="records_unassigned", why=why)
    if among is None:
        return rows.keep(is_sure, reason, warn="returns_unassigned", why=why)
    everything = scope.read(kind, [*LIKE[kind], *columns_for(chosen)], among, peek=True)
    sure, unsure = rows.subset(is_sure), rows.subset(~is_sure)
    share, variance = _shares_of_others(everything, chosen, unsure)
    if np.isnan(share).any():
        raise NotEstimableError(
            f"None of the {kind} has a known {what}, so they cannot be chosen by it. Fill it in, "
            "or choose by something else."
        )
    unsure.leave_out(f"{reason}, and shared out", 1 - share)
    rows = _counted(sure, unsure, share, variance)
    if unsure.total():
        bias = misplaced(unsure.amounts, share) / (rows.total() or 1)
        _warn_of_sharing(scope, kind, unsure, what, bias)
    return rows
