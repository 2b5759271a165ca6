"""The fish of each year class that were searched for tags, and the returns that came from them."""

import numpy as np

from tagledger.assessments.study import TOO_LATE
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.calendar import CAUGHT, spread_over_days
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows, first_reason
from tagledger.pipeline.kit.tables.aged_records import landed_within
from tagledger.pipeline.kit.tables.exposure import NO_CATCH, PUT_BACK, ExposureOptions, Matching
from tagledger.pipeline.kit.tables.exposure.doubts import warn_of_returns_shared_out
from tagledger.pipeline.kit.tables.exposure.matching import is_outside_catch, not_searched
from tagledger.pipeline.kit.tables.exposure.reading import searched_for, with_landing_days
from tagledger.pipeline.kit.tables.magnets import Magnets, read_magnets
from tagledger.pipeline.results.result import Result

_PLUS_GROUP = "a plus group"


def read_cells(records: Records, last_year: int | None) -> tuple[Rows, Magnets]:
    """The catch by `day`, with its `efficiency`, and `used` or else a `reason`."""
    keys = ["season", "factory", *CAUGHT, "catch_year", "year_class", "release_season"]
    # By record, since one row without a number would blank the sum of those like it.
    rows = records.read("catches", [*keys, "plus_group", "has_amount", "record_id"])
    rows.count_in("n_caught")
    rows = rows.keep(rows["has_amount"], "effort alone")
    if not rows.known("n_caught", "year_class").any():
        raise NotEstimableError(
            "No catch has n_caught with a year_class or an age, so the fish scanned are unknown. "
            "Load the catch in numbers at age."
        )
    # Weights serve only to share out the returns of a day that also has catch in numbers.
    both, has_number = rows.subset(rows.known("n_caught", "weight_t")), rows.known("n_caught")
    n_fish, tonnes = both["n_caught"].sum(), both["weight_t"].sum()
    from_weight = rows["weight_t"] * (n_fish / tonnes if n_fish and tonnes else 1.0)
    rows = rows.assign_sums(amount=np.where(has_number, rows["n_caught"], from_weight))
    if weight := rows["weight_t"][~has_number].sum():
        message = f"A catch of {weight:,.10g} t has no n_caught, and is left out."
        records.result.warn("weight_alone", message)
    magnets, cells = read_magnets(records, spread_over_days(rows, CAUGHT))
    reasons = not_searched(cells) | {
        "weight alone": ~cells.known("n_caught"),
        "not within one year": ~cells.known("catch_year"),
        TOO_LATE: cells["catch_year"] > (np.inf if last_year is None else last_year),
        _PLUS_GROUP: ~cells.known("year_class") & cells["plus_group"],
        "year class unknown": ~cells.known("year_class"),
    }
    reason = first_reason(reasons)
    return cells.assign(reason=reason, used=reason == ""), magnets


def _matched(result: Result, cells: Rows, returns: Rows) -> Rows:
    # Fish of a known year class do not come from a plus group.
    pool = cells.subset((cells["reason"] != _PLUS_GROUP) & (cells["amount"] > 0))
    if not len(used := pool.subset(pool["used"])):
        return returns.assign(counted_share=0.0, reason=NO_CATCH).assign_sums(
            n_counted=0.0, n_left_out=returns.amounts
        )
    put_back = is_outside_catch(result, returns, used, "fish")
    return Matching(ExposureOptions()).returns(returns, pool, {PUT_BACK: put_back})


def counted(result: Result, cells: Rows, returns: Rows, lag_days: int) -> Rows:
    """The returns of each `year`, with `n_counted`: the part that came from catch that is used."""
    if not len(returns):
        return returns.assign_sums(n_counted=0.0)
    returns = landed_within(with_landing_days(returns, lag_days), returns["year"])
    returns = Rows.joined(
        *(
            _matched(result, searched_for(cells, [key["release_season"]]), rows)
            for key, rows in returns.split("release_season")
        )
    )
    returns.leave_out_each(returns["reason"], 1 - returns["counted_share"])
    warn_of_returns_shared_out(result, returns, "factory, an aged catch")
    if n_lost := returns["n_left_out"][returns["reason"] == NO_CATCH].sum():
        result.warn(
            "returns_without_catch",
            f"No catch is filed for the day and factory of {plural(n_lost, 'return')}. If tags "
            "are dated after their landing, too few are counted: set --return-lag-days.",
        )
    if returns["n_adjusted"].any() and (cells["efficiency"][cells["used"]] < 1).any():
        result.warn(
            "corrected_twice",
            "Some returns are adjusted figures. If they allow for magnet efficiency already, it "
            "now counts twice.",
        )
    return returns
