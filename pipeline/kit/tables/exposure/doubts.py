"""What the records leave open about a search, and how far that could move an answer."""

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.kit.calendar import CAUGHT, RECAPTURED, RELEASED, as_date, span_name
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import misplaced
from tagledger.pipeline.kit.tables.exposure.days import from_each_day
from tagledger.pipeline.kit.tables.exposure.placing import NO_CATCH
from tagledger.pipeline.results.result import Result

_LAG_DAYS = 3
# A count with this mean is zero about one time in a thousand.
_UNLIKELY_NONE = 7.0


def _dates(days: Floats) -> str:
    return span_name(np.nanmin(days), np.nanmax(days))


def warn_of_missed_tags(records: Records) -> None:
    """For a catch that is taken as examined in full, unless a reporting rate allows for that."""
    if getattr(records.options, "reporting_rate", 1) != 1:
        return
    tests = records.peek("magnet_tests", ["efficiency"])
    if ((tests["n_recovered"] < tests["n_seeded"]) | (tests["efficiency"] < 1)).any():
        records.result.warn(
            "tags_missed",
            "The magnet tests show that tags were missed, but no catch names its factory, so "
            "every fish is taken as examined.",
        )


def warn_of_untested_factories(result: Result, cells: Rows, returns: Rows) -> None:
    untested = cells.subset((cells["reason"] == "no magnet test") & (cells["amount"] > 0))
    if len(untested):
        n_lost = returns["n_left_out"][returns["reason"] == "no magnet test"].sum()
        names = listing(untested.distinct("factory"), most=30)
        message = f"Left out, no magnet test: {names} and {plural(round(n_lost), 'return')}."
        result.warn("factory_left_out", message)


def warn_of_returns_without_catch(result: Result, cells: Rows, returns: Rows, place: str) -> None:
    """Leaving them out is right if their catch is missing, and wrong if they were found late."""
    lost = returns.subset((returns["reason"] == NO_CATCH) & (returns["n_left_out"] > 0))
    if not len(lost):
        return
    dated = lost.subset(lost.known("recaptured_on"))
    where = f" at {listing(lost.distinct(place))}" if lost.known(place).any() else ""
    when = f", {_dates(np.concatenate([dated[n] for n in RECAPTURED]))}" if len(dated) else ""
    count = plural(round(lost["n_left_out"].sum()), "return")
    result.warn("returns_without_catch", f"{count} left out, with no catch filed{where}{when}.")

    filed, n_late = cells.subset(cells["amount"] > 0), 0.0
    unnamed = filed["day"][~filed.known(place)]
    for key, rows in dated.split(place):
        is_anywhere = key[place] is None or len(unnamed) == len(filed)
        landings = np.unique(filed["day"][is_anywhere | (filed[place] == key[place])])
        found = rows["first"]
        before = np.searchsorted(landings, found) - 1
        between = (before >= 0) & (before < len(landings) - 1) & ~np.isin(found, unnamed)
        soon = found[between] - landings[before[between]] <= _LAG_DAYS
        n_late += rows["n_left_out"][between][soon].sum()
    if n_late:
        result.warn(
            "returns_between_landings",
            f"{plural(round(n_late), 'return')} of those came within {_LAG_DAYS} days of a "
            "landing, and may be from it.",
            bias=n_late / (returns["n_counted"].sum() or 1),
        )


def warn_of_returns_shared_out(result: Result, returns: Rows, place: str) -> None:
    counted, left_out = returns["n_counted"], returns["n_left_out"]
    if (shared := (counted > 0) & (left_out > 1e-9)).any():
        result.warn(
            "returns_shared_out",
            f"{plural(round(returns['n_recaptured'][shared].sum()), 'return')} without a {place} "
            f"or an exact date had to be shared out, and {counted[shared].sum():,.1f} count.",
            bias=misplaced(returns["n_recaptured"], returns["counted_share"]) / counted.sum(),
        )


def warn_of_catch_without_factory(result: Result, cells: Rows, returns: Rows) -> None:
    """It does harm only if it went to a factory whose returns of those days are counted."""
    blank = cells.subset((cells["reason"] == "no factory named") & (cells["amount"] > 0))
    if not len(blank):
        return
    used = cells.subset(cells["used"])
    undated = ~returns.known("recaptured_on") | (returns["last"] > returns["first"])
    unmatched = returns["recaptured_on"][(returns["reason"] == NO_CATCH) & ~undated]
    doubtful = ~np.isin(blank["day"], unmatched)
    if not returns["n_counted"][undated].any():
        # A factory that has no landing of its own that day explains the blank.
        for factory in used.distinct("factory"):
            doubtful &= np.isin(blank["day"], used["day"][used["factory"] == factory])
    result.warn(
        "catch_without_factory",
        f"A catch of {blank['amount'].sum():,.0f} names no factory, and is taken as not searched "
        f"({_dates(blank['day'])}).",
        bias=blank["amount"][doubtful].sum() / used["amount"].sum(),
    )


def warn_of_catch_after_returns(result: Result, cells: Rows, returns: Rows) -> None:
    """Catch periods that all began after the last return may still be waiting for theirs."""
    found = returns["recaptured_until"][returns["n_recaptured"] > 0]
    used = cells.subset(cells["used"])
    exposure = used["corrected"] * used["n_at_large"]
    if not len(found) or np.isnan(found).any() or not exposure.any():
        return
    later = exposure[used["caught_on"] > found.max()].sum() / exposure.sum()
    if later * returns["n_counted"].sum() > _UNLIKELY_NONE * (1 - later):
        result.warn(
            "catch_after_returns",
            f"No return is dated after {as_date(found.max())}, though {later:.0%} of them were "
            "expected in the catch since.",
            bias=later,
        )


def _warn_of_split_catch(result: Result, used: Rows, released: Rows, total: float) -> None:
    periods, days = used.sum_by(*CAUGHT), released["day"]
    n_days = np.bincount(used.first_of_each(*CAUGHT, "day").group_numbers(*CAUGHT))
    first, after = periods["caught_on"], periods["caught_until"] + 1
    lesser_side = np.minimum(days - first[:, None], after[:, None] - days).clip(0)
    if lesser_side.any():
        n_rows = (periods["n_records"] * (after - first) / n_days) @ lesser_side.any(axis=1)
        at_stake = (periods["amount"] / n_days) @ lesser_side @ released["n_released"]
        result.warn(
            "catch_split",
            f"{plural(round(n_rows), 'catch period')} ran across the release on "
            f"{_dates(days[lesser_side.any(axis=0)])} and had to be split by days.",
            bias=0.5 * at_stake / total,
        )


def warn_of_coarse_dates(result: Result, cells: Rows, cohorts: Rows) -> None:
    """Where a catch period holds a release, or a release lies somewhere in a month of catch."""
    used, released = cells.subset(cells["used"]), cohorts.sum_by("day")
    searched = from_each_day(used, "amount", released["day"])[:, 0]
    if not (total := float(released["n_released"] @ searched)):
        return
    _warn_of_split_catch(result, used, released, total)
    coarse = cohorts.subset(cohorts.known("released_precision"))
    for span, fish in coarse.split(*RELEASED, "released_precision"):
        begins, ends, precision = span.values()
        if amount := used["amount"][(used["day"] >= begins) & (used["day"] <= ends)].sum():
            by_year = precision == "year"
            when = as_date(begins).strftime("%Y" if by_year else "%Y-%m")
            result.warn(
                "release_date_coarse",
                f"Fish released at some time in {when}, when there was fishing, are taken as "
                f"{'at its start' if by_year else 'spread over it'}.",
                bias=None if by_year else 0.5 * fish["n_released"].sum() * amount / total,
            )
