"""The rows of a table of cohorts that lose tags differently, and its returns before mixing.

Releases and returns come with their `cohort` and `row`, and returns with their `year` and `column`.
"""

from typing import Any

import numpy as np

from tagledger.pipeline.common.text import name_key, plural
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.mortality.recovery_losses import Losses, Mixing
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    N_DAYS,
    RECAPTURED,
    RELEASED,
    day_of_year,
    is_bare_year,
    year_start,
)
from tagledger.pipeline.kit.differing import Differing
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import misplaced
from tagledger.pipeline.kit.tag_fate import TagFate
from tagledger.pipeline.results.result import Result

_NO_KIND = "released without tag_type"


def _losses(fate: TagFate, years: range, n_rows: int, releases: Rows) -> Losses:
    """Only rows with fish need a value, and a reporting rate only from their year on."""
    rows = releases.first_of_each("row")

    def which(loss: Differing[Any], when: Floats) -> Ints:
        found = np.zeros((n_rows, when.shape[1]), np.int64)
        found[rows["row"]] = loss.which(when, rows["tag_type"][:, None])
        return found

    cohort = rows["cohort"][:, None]
    return Losses(
        survivals=fate.tagging_survivals.values,
        reporting_rates=fate.reporting_rates.values,
        tags=fate.tag_losses.values,
        which_survival=which(fate.tagging_survivals, cohort)[:, 0],
        which_reporting=which(fate.reporting_rates, np.maximum(cohort, np.array(years))),
        which_tags=which(fate.tag_losses, cohort)[:, 0],
    )


def _kind_keys(rows: Rows) -> Rows:
    return rows.assign(kind=np.array([name_key(n or "") for n in rows["tag_type"]], object))


def _released_like(returns: Rows, releases: Rows, kinds: list[str]) -> Floats:
    """For each return and kind of tag, the fish released that it may be from."""

    def released(*keys: str) -> Floats:
        sums = releases.sum_by(*keys, "kind")
        at = [returns.assign(kind=kind).positions_in(sums, *keys, "kind") for kind in kinds]
        return np.asarray(np.append(sums.amounts, 0)[np.transpose(at)])

    is_stated = returns.known("tag_type") | returns["release_known"]
    fits = ~is_stated[:, None] | (returns["kind"][:, None] == np.array(kinds, object))
    of_group = released("row", "release_group") * fits * returns.known("release_group")[:, None]
    return np.asarray(
        np.where(of_group.any(axis=1, keepdims=True), of_group, released("row") * fits)
    )


def split_by_kind(
    result: Result, fate: TagFate, years: range, n_ages: int, releases: Rows, returns: Rows
) -> tuple[list[str], Losses, Rows, Rows]:
    """The kinds of tag, the losses of every row, and the records with a `row` of their kind.

    A batch of returns that does not say its kind is shared out as the losses lead one to expect.
    Fish that were released without a kind leave with their returns, unless a value covers them.
    """
    n_rows = n_ages * len(years)
    if not fate.by_tag_type:
        return [""], _losses(fate, years, n_rows, releases.assign(tag_type=None)), releases, returns
    releases, returns = _kind_keys(releases), _kind_keys(returns)
    named = releases.first_of_each("kind")
    kinds, names = named["kind"].tolist(), [name or "blank" for name in named["tag_type"]]
    weights = _released_like(returns, releases, kinds)
    n_left_out = int(kinds[0] == "" and not _covers_blanks(fate, years[-1]))
    if n_left_out:
        why = "with their returns, for want of a known tag_type at release"
        is_named = releases.known("tag_type")
        releases = releases.keep(is_named, _NO_KIND, warn="releases_unassigned", why=why)
        if not len(releases):
            raise NotEstimableError("A loss is given by tag_type, but no release has one.")
    block = releases.group_numbers("kind")
    releases = releases.assign(row=releases["row"] + n_rows * block)
    losses = _losses(fate, years, n_rows * (len(kinds) - n_left_out), releases)

    rows = returns["row"][:, None] + n_rows * np.arange(len(kinds) - n_left_out)
    every = np.arange(n_rows * rows.shape[1])
    expected = losses.returned_share(losses.values, every)
    expected = (expected * losses.retention(losses.values, every)[:, None])[
        rows, returns["column"][:, None]
    ]
    weights *= np.column_stack([*[expected.mean(axis=1)] * n_left_out, expected])
    is_placed = np.asarray(weights.any(axis=1))
    why = "of a kind of tag that was not released in their year"
    returns = returns.keep(is_placed, "tag_type not released", warn="returns_unassigned", why=why)
    shares = weights[is_placed] / weights[is_placed].sum(axis=1, keepdims=True)
    if n_shared := returns.total(shares.max(axis=1) < 1):
        result.warn(
            "returns_shared_out",
            f"{plural(round(n_shared), 'return')} without a tag_type had to be shared out among "
            "the kinds of tag, by their releases and losses.",
        )
    returns.leave_out(_NO_KIND, shares[:, 0] * n_left_out)
    source, kind = np.nonzero(shares[:, n_left_out:])
    returns = returns.subset(source).scaled(shares[source, kind + n_left_out])
    return names[n_left_out:], losses, releases, returns.assign(row=returns["row"] + n_rows * kind)


def _covers_blanks(fate: TagFate, year: float) -> bool:
    losses = fate.tagging_survivals, fate.tag_losses, fate.reporting_rates
    return all(len(loss.possible(year, None)) == 1 for loss in losses)


def _days_at_large(returns: Rows, month: int) -> tuple[Floats, Floats]:
    """The least and the most. A release that is known only by its year is at the start of it."""
    opens, closes = year_start(returns["year"], month), year_start(returns["year"] + 1, month) - 1
    is_dated = returns.known(*RECAPTURED) & ~is_bare_year(returns, RECAPTURED)
    first, last = np.where(is_dated, [returns[name] for name in RECAPTURED], [opens, closes])
    start = year_start(returns["cohort"], month)
    is_dated = returns.known(*RELEASED) & ~is_bare_year(returns, RELEASED)
    earliest, latest = np.where(is_dated, [returns[name] for name in RELEASED], start)
    least, most = (returns[name] for name in AT_LARGE)
    is_closer = most - least < N_DAYS - 1
    return (
        np.where(is_closer, least, np.maximum(first - latest, 0)),
        np.where(is_closer, most, last - earliest),
    )


def split_unmixed(
    result: Result, n_days: int, month: int, shape: tuple[int, int], releases: Rows, returns: Rows
) -> tuple[Mixing | None, Rows]:
    """The returns of the first `n_days` at large by row and year, and the other returns."""
    if not n_days:
        return None, returns
    least, most = _days_at_large(returns, month)
    share = np.clip((n_days - least) / np.maximum(most - least + 1, 1), 0, 1)
    # No fish has mixed in a year that ends before the first of its row has.
    first_day = np.full(shape[0], float(N_DAYS))
    days = day_of_year(releases["released_on"], month) * ~is_bare_year(releases, RELEASED)
    np.minimum.at(first_day, releases["row"], days)
    share[returns["year"] - returns["cohort"] < (first_day[returns["row"]] + n_days) // N_DAYS] = 1
    if not (n_mixed := float(returns.amounts @ (1 - share))):
        raise NotEstimableError(f"No tag came back after the {n_days} days of mixing_days.")
    if n_open := returns.total((share > 0) & (share < 1)):
        result.warn(
            "returns_shared_out",
            f"The dates of {plural(round(n_open), 'return')} do not say whether they were within "
            "mixing_days. They are spread evenly over their possible days at large.",
            bias=misplaced(returns.amounts, share) / n_mixed,
        )
    early, returned = returns.amounts * share, np.zeros(shape)
    np.add.at(returned, (returns["row"], returns["column"]), early)
    middle = np.minimum((least + np.minimum(most + 1, n_days)) / 2, n_days)
    days_out = np.bincount(returns["row"], early * middle, shape[0]) / returned.sum(1).clip(1e-9)
    mixing = Mixing(n_days=n_days, returned=returned, years_out=days_out / N_DAYS)
    return mixing, returns.scaled(1 - share).subset(share < 1)
