"""Releases, the catch that was searched for their tags, and the returns that came from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.depletion import share_left
from tagledger.pipeline.estimators.common.estimate import Floats, Ints, NotEstimableError
from tagledger.pipeline.kit.calendar import year_of
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Where
from tagledger.pipeline.kit.sharing import Shares, share_out
from tagledger.pipeline.kit.tables.exposure import doubts, reading
from tagledger.pipeline.kit.tables.exposure.days import from_each_day, sum_until
from tagledger.pipeline.kit.tables.exposure.matching import (
    BEFORE,
    INCOMPLETE,
    PUT_BACK,
    Matching,
    is_outside_catch,
)
from tagledger.pipeline.kit.tables.exposure.placing import NO_CATCH
from tagledger.pipeline.kit.tables.exposure.reading import (
    GROUP,
    LOSS_KEYS,
    RELEASE_KEYS,
    RETURN_KEYS,
    CatchUnit,
    ExposureOptions,
)
from tagledger.pipeline.kit.tables.exposure.strata import ExpectedReturns
from tagledger.pipeline.kit.tables.magnets import Magnets, read_magnets, without_magnets
from tagledger.pipeline.results.result import Result

# How far a catch may be from the number that it was rounded from.
_ROUNDING = 0.005


@dataclass(frozen=True)
class Exposure:
    """`releases` has `n_released` by `day`, in order. `cells` has all the season's catch by `day`.

    A cell has its `amount` in `unit`, its `efficiency`, their product `corrected`, `n_at_large`
    (the fish released so far), and `used` or else a `reason`. A row of `returns` has `n_counted`
    of its `n_recaptured`, which is its `counted_share`, a `reason` for `n_left_out`, and the
    `variance` that sharing out adds to that count's.
    """

    releases: Rows
    cells: Rows
    returns: Rows
    unit: CatchUnit
    magnets: Magnets

    @cached_property
    def used(self) -> Rows:
        """The cells that were searched."""
        return self.cells.subset(self.cells["used"])

    @cached_property
    def cohorts(self) -> Rows:
        """The releases that some search followed."""
        return self.releases.subset(self.releases["day"] <= self.used["day"].max())

    @property
    def has_magnets(self) -> bool:
        """Whether magnet tests correct any of the catch that is used."""
        return not self.used["by_hand"].all()

    def catch_before(self, days: ArrayLike) -> Floats:
        """All the season's catch before each day, searched or not."""
        return sum_until(self.cells["day"], self.cells["amount"], np.subtract(days, 1)).round(7)

    def returns_by(self, strata: Ints, places: Sequence[str] = ()) -> Shares:
        """The returns that count, among `strata`, which numbers the cells that are used."""
        expected, returns = ExpectedReturns(self.used, strata, places), self.returns
        returns = returns.assign(one_cohort=returns["released_on"] == returns["released_until"])
        return share_out(returns, [*expected.keys, "one_cohort"], expected, "n_counted")

    def worth_at_release(
        self, searched: Rows, n_found: float, column: str = "n_released"
    ) -> Floats:
        """Each cohort's fish, raised for the share of the stock that was gone since the first.

        That share follows from the `n_found` tags in the `searched` cells.
        """
        fish, days = self.cohorts[column], self.cohorts["day"]
        if not len(searched):
            return fish
        gone = self.catch_before(days)
        left = share_left(
            marked=fish,
            searched=from_each_day(searched, "corrected", days),
            gone=gone[:, None] - gone[0],
            returned=np.array([n_found]),
        )
        return np.asarray(fish / left)

    def relative_density(self, returns: Rows, found: Floats, searched: Rows) -> Floats:
        """How common tags were in each cell that is used, as a multiple of their mean.

        `found` has the tags that each row of `returns` shows to have been in the `searched` cells.
        Tags from elsewhere are at large throughout.
        """
        cells, cohorts, counts = self.used, self.cohorts, returns["n_counted"]
        own = returns.among("release_season", cohorts.distinct("release_season"))
        if not own.any():
            return np.ones(len(cells))
        worth = self.worth_at_release(searched, found[own].sum())
        density = sum_until(cohorts["day"], worth, cells["day"])
        mean = np.average(density, weights=cells["corrected"])
        share = counts[own].sum() / counts.sum()
        return np.asarray(1 - share + share * density / mean) if mean else np.ones(len(cells))

    def warn_of_coarse_dates(self, result: Result, cohorts: Rows | None = None) -> None:
        """Warn where dates leave open whether catch came after these cohorts, or any release."""
        doubts.warn_of_coarse_dates(
            result, self.cells, self.releases if cohorts is None else cohorts
        )


def _require_a_search(result: Result, matching: Matching, cells: Rows, returns: Rows) -> None:
    named = cells.joined(returns)
    if unknown := [name for name in matching.excluded if not named.among("factory", [name]).any()]:
        message = f"exclude_factories names {listing(unknown)}, which has no records."
        result.warn("unknown_factory", message)
    if not cells["corrected"][cells["used"]].sum():
        why = listing(dict.fromkeys(cells["reason"][~cells["used"]]))
        raise NotEstimableError(
            f"No catch from the release on was searched for tags{f' ({why})' if why else ''}."
        )


def _set_against_catch(
    records: Records,
    matching: Matching,
    releases: Rows,
    returns: Rows,
    *,
    units: Sequence[CatchUnit],
    magnets: bool,
    where: Where | None = None,
    are_own: bool = True,
) -> Exposure:
    """Releases that `are_own` bound the catch, in time and by sex and year class."""
    result, options, own = records.result, matching.options, releases if are_own else None
    catches = reading.read_catches(records, matching.places, where)
    cells, unit = reading.catch_days(records, catches, own, units)
    tests, cells = (read_magnets if magnets else without_magnets)(records, cells)
    returns = reading.within_own_season(returns, cells)
    cells = matching.cells(cells, own, returns)
    used = cells.subset(cells["used"])
    cells.leave_out_each(cells["reason"], cells["reason"] != BEFORE)
    tests.account(used)
    _require_a_search(result, matching, cells, returns)

    apart = {
        "excluded": returns.among("factory", matching.excluded),
        PUT_BACK: is_outside_catch(result, returns, used, unit, options.put_back_in_catch),
        BEFORE: returns["recaptured_until"] < (releases["day"].min() if are_own else -np.inf),
        INCOMPLETE: returns["recaptured_on"] > matching.last_day,
    }
    returns = matching.returns(returns, cells, apart)
    releases.leave_out("after the last search", releases["day"] > used["day"].max())
    returns.leave_out_each(returns["reason"], 1 - returns["counted_share"])
    n_lost = returns["n_recaptured"][returns["reason"] == NO_CATCH].sum()
    if n_lost and not returns["n_counted"].any():
        raise NotEstimableError(
            f"None of {plural(n_lost, 'return')} has the date and place of a catch. File their "
            "catch, or set return_lag_days if tags are dated after the landing."
        )
    matching.warn(result, cells, returns)
    if options.complete_until is None:
        doubts.warn_of_catch_after_returns(result, cells, returns)
    return Exposure(releases, cells, returns, unit, tests)


def read_exposure(
    records: Records, matching: Matching, *, unit: CatchUnit | None = None, by_group: bool = False
) -> Exposure:
    """The study's own tags against a catch in `unit`: by default tonnes if there are magnets.

    With `by_group`, all fish count from their release group's first day.
    Catch before the first release counts as used, since it is part of a stock.
    """
    releases = records.releases([*RELEASE_KEYS, *LOSS_KEYS])
    units: Sequence[CatchUnit] = [unit] if unit else ("fish", "t")
    if not unit and len(records.peek("magnet_tests")):
        units = ("t", "fish")
    returns = records.recaptures([*RETURN_KEYS, *matching.places], share_out=True)
    if by_group:
        releases = releases.subset(releases.amounts > 0).sorted_by("released_on")
        starts = releases["released_on"][releases.positions_in(releases, *GROUP)]
        cohorts = releases.assign(day=starts).sorted_by("day")
        returns = returns.assign(released_on=np.nan)
    else:
        cohorts = reading.release_days(releases)
    returns = reading.with_landing_days(returns, matching.options.return_lag_days)
    exposure = _set_against_catch(records, matching, cohorts, returns, units=units, magnets=True)
    exposure.warn_of_coarse_dates(records.result)
    return exposure


def _require_counts(cells: Rows) -> None:
    """Refuse catch rates. Fish that were shared out by sex, or spread over days, are none."""
    n_rows, total = cells["n_records"].sum(), cells["amount"].sum()
    if abs(n_rows - round(n_rows)) < 1e-6 and abs(total - round(total)) > _ROUNDING * n_rows:
        raise NotEstimableError(
            f"The catches add up to {total:,.10g}, which is not a count. This method's errors "
            "rest on numbers of fish, so it cannot use catch rates."
        )


def _warn_if_not_closed(result: Result, exposure: Exposure) -> None:
    years = np.unique(year_of(np.append(exposure.cohorts["day"], exposure.used["day"]))).astype(int)
    seasons = exposure.used.distinct("season")
    if len(years) > 1 or len(seasons) > 1:
        which = f"years {listing(years)}" if len(years) > 1 else f"seasons {listing(seasons)}"
        result.warn(
            "years_pooled",
            f"Releases and catches of the {which} are pooled, as if no fish had entered or left.",
        )


def read_closed_stock(
    records: Records,
    options: ExposureOptions,
    *,
    places: Sequence[str] = (),
    releases_by: Sequence[str] = (),
    returns_by: Sequence[str] = (),
) -> Exposure:
    """The study's own tags against counts of fish examined, from a stock that stays closed.

    `places` are by default the areas, where catches and returns name them alike. A method that
    has read its recaptures before has a use for all its tags, so none is then left out of
    `record_use`. The method places releases within periods, or calls `warn_of_coarse_dates`.
    """
    magnets, is_first = reading.names_factories(records), "recaptures" not in records.scope.accounts
    matching = Matching(options, places or reading.shared_areas(records))
    releases = reading.release_days(records.releases([*RELEASE_KEYS, *LOSS_KEYS, *releases_by]))
    returns = records.recaptures([*RETURN_KEYS, *matching.places, *returns_by], share_out=True)
    returns = reading.with_landing_days(returns, options.return_lag_days)
    if not is_first:
        releases.account = returns.account = None
    exposure = _set_against_catch(
        records, matching, releases, returns, units=["fish"], magnets=magnets
    )
    _require_counts(exposure.cells)
    if not magnets:
        doubts.warn_of_missed_tags(records)
    _warn_if_not_closed(records.result, exposure)
    return exposure


def returns_of_any_release(records: Records, by: Sequence[str], origins: Sequence[str]) -> Rows:
    """Counts of returns, whether or not their release is read, unless only that can choose them."""
    if records.chosen_fish().keys() - set(GROUP):
        return records.recaptures(by, origins=origins, share_out=True)
    returns = records.read("recaptures", by, {"tag_origin": list(origins)})
    if returns["n_adjusted"].any():
        raise NotEstimableError(
            "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
        )
    return returns.assign_sums(variance=0.0)


def read_tags_in_catch(
    records: Records,
    matching: Matching,
    returns: Rows,
    *,
    magnets: bool,
    units: Sequence[CatchUnit] = ("fish", "t"),
    where: Where | None = None,
) -> Exposure:
    """Tags of any origin against the catch that `where` chooses, in the first of `units` it has.

    `returns` are summed by `RETURN_KEYS` and the places. There need be no releases, which bound
    the catch only if most returns are theirs. Catch before them is then left out.
    """
    releases = reading.release_days(records.read("releases", RELEASE_KEYS))
    returns = reading.with_landing_days(returns, matching.options.return_lag_days)
    own = returns.among("release_season", releases.distinct("release_season"))
    origins = getattr(matching.options, "tag_origin", None) or ["study"]
    are_own = (
        bool(len(releases)) and "study" in origins and returns.total(own) >= returns.total(~own)
    )
    exposure = _set_against_catch(
        records,
        matching,
        releases,
        returns,
        units=units,
        magnets=magnets,
        where=where,
        are_own=are_own,
    )
    exposure.cells.leave_out(BEFORE, exposure.cells["reason"] == BEFORE)
    if are_own:
        exposure.warn_of_coarse_dates(records.result)
    return exposure
