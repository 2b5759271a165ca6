"""Each year's release set against the catch and returns of its year classes, year by year."""

from dataclasses import dataclass, field

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.abundance.year_classes import Release
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Labelled, Stratum
from tagledger.pipeline.kit.calendar import year_start
from tagledger.pipeline.kit.rows import Column, Rows
from tagledger.pipeline.kit.tables.aged_records import AgedRecords
from tagledger.pipeline.kit.tables.exposure import BEFORE, PUT_BACK, doubts
from tagledger.pipeline.kit.tables.exposure.days import sum_until
from tagledger.pipeline.kit.tables.exposure.reading import searched_for
from tagledger.pipeline.results.result import Result

# The first and the last, both included.
Span = tuple[int, int]
_OUTSIDE, _NO_SEARCH = "outside the window of years", "no search"
_NO_AGE, _OTHER_AGE = "released without an age", "another age"
_NOT_IN_CATCH = "its year class is not told in that year's catch"
_OTHER_CLASS = "of no year class that is estimated"
_OTHER_SEASON = "searched for another season's tags"


@dataclass(frozen=True, slots=True)
class YearClasses:
    """Year classes, oldest first. If they `have_pool`, the first stands for all older ones too."""

    born: Floats
    have_pool: bool

    def members(self, rows: Rows) -> Flags:
        """Which class each record is of: a row a class, and a column a record."""
        born = np.maximum(rows["born"], self.born[0]) if self.have_pool else rows["born"]
        return np.asarray(self.born[:, None] == born)

    def label(self, row: int) -> Labelled:
        """A class as the value of a stratum."""
        born = int(self.born[row])
        return Labelled(born, f"{born} and older" if self.have_pool and not row else str(born))


@dataclass(slots=True)
class ReleaseYear:
    """The tables have a row a class, tagged or not, and a column a year at large from 0.

    `searched` is the catch at full efficiency, whether or not the class is `chosen` by its age.
    The `window` flags the years within `span`. `magnet_error` is the efficiency's relative error.
    """

    year: int
    span: Span
    classes: YearClasses
    chosen: Flags
    window: Flags
    n_released: Floats
    searched: Floats
    table: Release
    magnet_error: float = 0.0

    def stratum(self, row: int) -> Stratum:
        """The stratum of one of its classes."""
        return {"release_year": self.year, "year_class": self.classes.label(row)}

    def weights(self, years: Floats) -> Floats:
        """How much each calendar year bears on the stocks. All are alike if none does."""
        by_year = self.searched.sum(axis=0) * self.window
        weights = (years[:, None] == self.year + np.arange(len(by_year))) @ by_year
        return np.asarray(weights if weights.any() else weights + 1)

    def years_at_large(self, cells: Rows) -> Flags:
        """Which year each cell is of: a row a cell, and a column a year at large."""
        return np.asarray(cells["year"][:, None] == self.year + np.arange(len(self.window)))


def _is_in_span(catches: Rows, year: int, span: Span) -> Flags:
    """Which catches reach into these years after a year of release."""
    return (catches["last_year"] >= year + span[0]) & (catches["first_year"] <= year + span[1])


def _classes(tagged: Rows, catches: Rows) -> YearClasses:
    """Pool the classes that were tagged as a plus group, or are within one in all this catch."""
    aged = catches.subset(catches.known("born"))
    edges = [
        own["born"][own["is_plus"]].max(initial=-np.inf) for _, own in aged.split("first_year")
    ]
    edge = tagged["born"][tagged["is_plus"]].max(initial=min(edges, default=-np.inf))
    born = np.maximum(tagged.joined(aged).distinct("born"), edge)
    return YearClasses(np.unique(born), bool(np.isfinite(edge)))


def _catch_by_class(catches: Rows, member: Flags, period: Ints) -> Floats:
    """By class and period. Unaged catch is as the aged of its year, if possible at its factory."""
    amount, aged = catches["amount"], catches.known("born")
    parts, left = member * amount, ~aged
    for keys in (["first_year", "factory"], ["first_year"]) if left.any() else ():
        group = catches.group_numbers(*keys)
        whole = np.bincount(group, amount * aged)[group]
        filled = left & (whole > 0)
        for row, own in zip(parts, member, strict=True):
            row[filled] = (amount * np.bincount(group, amount * own)[group])[filled] / whole[filled]
        left &= ~filled
    return np.array([np.bincount(period, row) for row in parts])


def _shares_by_year(returns: Rows, cells: Rows, release: ReleaseYear) -> Floats:
    """Each return's shares by year, as the searched catch of the days that it may be from."""
    used = cells.subset(cells["used"]).sorted_by("day")
    weights = used["corrected"][:, None] * release.years_at_large(used)
    sums = np.insert(weights.cumsum(axis=0), 0, 0, axis=0)
    first = np.searchsorted(used["day"], np.nan_to_num(returns["first"], nan=-np.inf))
    parts = (sums[np.searchsorted(used["day"], returns["last"], "right")] - sums[first]).clip(0)
    return np.asarray(parts / parts.sum(axis=1, keepdims=True).clip(1e-300))


def _shares_by_class(returns: Rows, tagged: Rows, classes: YearClasses) -> Floats:
    """Each return's shares by class. A batch without one is as the others of its release group."""
    member, unsure = classes.members(returns), ~returns.known("born") & ~returns["release_known"]
    shares = member.astype(float)
    for group in set(returns["release_group"][unsure]):
        in_group = returns["release_group"] == group
        like, own = returns.known("born"), tagged
        if group is not None:
            like, own = in_group, tagged.subset(tagged["release_group"] == group)
        released = classes.members(own) @ own.amounts
        if not released.any():
            continue
        returned = member @ (returns.amounts * like)
        weights = returned if returned.any() else released
        # Fish that were released without an age take their part first.
        n_known, n_unsure = returns.total(like & ~unsure), returns.total(in_group & unsure)
        n_unaged = (n_known + n_unsure) * (1 - released.sum() / own.total())
        aged = max(1 - n_unaged / (n_unsure or 1), 0)
        shares[:, in_group & unsure] = (aged * weights / weights.sum())[:, None]
    return shares


def _count_returns(
    release: ReleaseYear, tagged: Rows, returns: Rows, cells: Rows, is_given: Flags
) -> Rows:
    """Add matched returns to the table. Gives them with `n_used`, and what is in doubt."""
    years = _shares_by_year(returns, cells, release)
    member = _shares_by_class(returns, tagged, release.classes)
    counted, share = returns["n_counted"], returns["counted_share"]
    kept = is_given & release.chosen[:, None]
    release.table.n_recaptured[:] += (member * counted) @ years * kept

    opens, closes = year_start(release.year + np.array(release.span) + [0, 1])
    outside = (returns["last"] < opens) | (returns["first"] >= closes)
    inside, aged, chosen = years @ release.window, member.sum(axis=0), release.chosen @ member
    used = ((member.T @ kept) * years) @ release.window
    returns.leave_out(_OUTSIDE, np.where(outside, 1, share * (1 - inside)))
    returns.leave_out(_NO_AGE, share * inside * (1 - aged))
    returns.leave_out(_OTHER_AGE, share * inside * (aged - chosen))
    returns.leave_out(_NOT_IN_CATCH, share * (inside * chosen - used))
    returns.leave_out_each(returns["reason"], ~outside * (1 - share))
    return returns.assign(
        is_outside=outside,
        n_used=counted * used,
        n_not_in_catch=counted * (inside * chosen - used),
        n_without_class=counted * used * ~returns.known("born"),
        n_without_year=counted * np.minimum(used, 1 - inside),
    )


def _warn_of_shared_returns(result: Result, returns: Rows) -> None:
    for column, lacking in {"n_without_class": "year class", "n_without_year": "year"}.items():
        if (count := returns[column].sum()) > 1e-6:
            message = (
                f"{plural(round(count, 1), 'return')} without a {lacking} had to be shared out."
            )
            result.warn("returns_shared_out", message, bias=count / returns["n_used"].sum())
    if count := round(returns["n_not_in_catch"].sum(), 1):
        result.warn(
            "returns_without_catch",
            f"{plural(count, 'return')} left out, from years in which the catch of their year "
            "class is not given, or is within a plus group.",
        )


@dataclass
class _Tables:
    """Builds each `ReleaseYear`. A catch may serve several, so it is accounted for at the end.

    `catch_used` has the share of each catch that is used, by calendar year from `first_year`.
    """

    result: Result
    records: AgedRecords
    first_year: int
    catch_used: Floats
    catch_reason: Column
    cells: list[Rows] = field(default_factory=list)
    returns: list[Rows] = field(default_factory=list)

    def release_year(self, tagged: Rows, span: Span, ages: Span | None) -> ReleaseYear:
        year, seasons = int(tagged["release_year"][0]), tagged.distinct("release_season")
        catches = searched_for(self.records.catches, seasons)
        classes = _classes(tagged, catches.subset(_is_in_span(catches, year, span)))
        at_large = np.arange(max(self.first_year + self.catch_used.shape[1] - year, 1))
        age, (youngest, oldest) = year - classes.born, ages or (0, np.inf)
        searched, exposure, found = np.zeros((3, len(age), len(at_large)))
        release = ReleaseYear(
            year=year,
            span=span,
            classes=classes,
            chosen=(age >= youngest) & (age <= oldest),
            window=(at_large >= span[0]) & (at_large <= span[1]),
            n_released=classes.members(tagged) @ tagged.amounts,
            searched=searched,
            table=Release(exposure, found),
        )
        n_before = len(self.cells)
        for _, own in tagged.split("release_season"):
            self._add_season(release, own)
        if own_cells := self.cells[n_before:]:
            cells = Rows.joined(*own_cells)
            used = cells.subset(cells["used"])
            release.magnet_error = self.records.magnets.relative_error(used, used["amount"])
        return release

    def _give_reason(self, catches: Rows, reason: str | Column, instead_of: str) -> None:
        """A catch keeps the reason of the release that it came nearest to serving."""
        old = self.catch_reason[catches["row"]]
        self.catch_reason[catches["row"]] = np.where(old == instead_of, reason, old)

    def _add_season(self, release: ReleaseYear, tagged: Rows) -> None:
        records, matching = self.records, self.records.matching
        seasons, returns = tagged.distinct("release_season"), records.returns
        is_own = returns.among("release_season", seasons)
        returns = returns.subset(is_own & (returns["release_year"] == release.year))
        catches = searched_for(records.catches, seasons)
        own = catches.subset(_is_in_span(catches, release.year, release.span))
        self._give_reason(catches, _OUTSIDE, _OTHER_SEASON)
        if len(years := own["first_year"][~own.known("n_caught")]):
            raise NotEstimableError(
                f"A catch of {years.min():.0f} has only a weight. Give n_caught for every catch in "
                "the window of years."
            )
        cells = matching.cells(searched_for(records.cells, seasons), tagged, returns)
        member = release.classes.members(tagged)
        tagged.leave_out(_NO_AGE, ~tagged.known("born"))
        tagged.leave_out(_OTHER_AGE, ~release.chosen @ member)
        if not len(own) or not cells["used"].any() or not len(member):
            self._give_reason(own, "not searched", _OUTSIDE)
            tagged.leave_out(_NO_SEARCH, release.chosen @ member)
            returns.leave_out(_NO_SEARCH)
            return

        is_given, exposure = self._add_catch(release, tagged, catches, cells)
        tagged.leave_out(_NO_SEARCH, (release.chosen & ~(exposure @ release.window > 0)) @ member)
        in_window = release.years_at_large(cells) @ release.window
        self.cells.append(cells.subset(in_window & (cells["reason"] != BEFORE)))
        if len(returns):
            returns = matching.returns(returns, cells, {PUT_BACK: returns["put_back"]})
            returns = _count_returns(release, tagged, returns, cells, is_given)
            self.returns.append(returns.subset(~returns["is_outside"]))
            if matching.options.complete_until is None:
                counted = returns.assign(n_counted=returns["n_used"])
                doubts.warn_of_catch_after_returns(self.result, self.cells[-1], counted)
        if not release.span[0]:
            doubts.warn_of_coarse_dates(self.result, self.cells[-1], tagged)

    def _add_catch(
        self, release: ReleaseYear, tagged: Rows, catches: Rows, cells: Rows
    ) -> tuple[Flags, Floats]:
        """Gives where a year's catch has a class's number, and this season's exposure."""
        classes, in_year = release.classes, release.years_at_large(cells)
        periods, period = np.unique(catches["period"], return_inverse=True)
        of_cell, used = np.searchsorted(periods, cells["period"]), cells["part"] * cells["used"]
        by_period = [np.bincount(of_cell, used * days) for days in in_year.T]
        shares: Floats = np.array(by_period, float).T[period]
        member = classes.members(catches)
        hidden = catches["is_plus"] & (classes.born[:, None] <= catches["born"])
        if classes.have_pool:
            hidden[0] &= ~member[0]
        is_given = (member @ shares > 0) & ~((hidden * catches["amount"]) @ shares > 0)

        found = _catch_by_class(catches, member, period)[:, of_cell]
        found *= used * np.nan_to_num(cells["efficiency"])
        at_large = self._at_large(classes, tagged, cells)
        exposure = (found * at_large) @ in_year * (is_given & release.chosen[:, None])
        release.table.exposure[:] += exposure
        release.searched[:] = np.maximum(release.searched, found @ in_year * is_given)

        counts = (exposure > 0) & release.window
        shares *= (member.T @ counts) | (~catches.known("born")[:, None] & counts.any(axis=0))
        self._note_use(release, catches, cells.subset(in_year @ release.window), shares)
        return is_given, exposure

    def _at_large(self, classes: YearClasses, tagged: Rows, cells: Rows) -> Floats:
        """The tags that would be reported from each cell, by class."""
        by_year, alike = np.unique(tagged["n_marked"], axis=1, return_inverse=True)
        alike = alike.ravel()[np.searchsorted(self.records.years, cells["year"])]
        at_large = np.zeros((len(classes.born), len(cells)))
        for at, marked in enumerate(by_year.T):
            for row, own in zip(at_large, classes.members(tagged) * marked, strict=True):
                row[alike == at] = sum_until(tagged["day"], own, cells["day"][alike == at])
        return at_large

    def _note_use(self, release: ReleaseYear, catches: Rows, cells: Rows, shares: Floats) -> None:
        """`shares` of the catches are used, by year at large. `cells` are those of the window."""
        at = np.ix_(catches["row"], release.year - self.first_year + np.arange(shares.shape[1]))
        self.catch_used[at] = np.maximum(self.catch_used[at], shares)
        unused = cells.subset(~cells["used"])
        why = np.where(shares.any(axis=1), _OUTSIDE, _OTHER_CLASS).astype(object)
        of_period = catches.positions_in(unused, "period")
        why[of_period >= 0] = unused["reason"][of_period[of_period >= 0]]
        is_within = _is_in_span(catches, release.year, release.span)
        self._give_reason(catches.subset(is_within), why[is_within], _OUTSIDE)

    def account(self) -> None:
        """Leave out the catches and tests that served no release, and warn of what is in doubt."""
        catches, used = self.records.catches, self.catch_used.sum(axis=1)
        catches.leave_out_each(self.catch_reason, 1 - used)
        cells = Rows.joined(*self.cells).first_of_each("cell")
        self.records.magnets.account(cells.subset(cells["used"]))
        amounts = catches["amount"] * used
        if unaged := amounts[~catches.known("born")].sum():
            message = (
                f"A catch of {unaged:,.0f} without an age had to be shared out as the rest is."
            )
            self.result.warn("catch_shared_out", message, bias=unaged / amounts.sum())
        if self.returns:
            returns = Rows.joined(*self.returns)
            self.records.matching.warn(self.result, cells, returns)
            _warn_of_shared_returns(self.result, returns)


def release_years(
    result: Result, records: AgedRecords, n_marked: Floats, span: Span, ages: Span | None = None
) -> list[ReleaseYear]:
    """The tables of each year of release, with every record accounted for.

    `n_marked` has the tags of each of the `cohorts` that would be reported in each of the `years`.
    Only the years at large within `span` count, and only the `ages` at release.
    """
    cohorts, n_catches = records.cohorts.assign(n_marked=n_marked), len(records.catches)
    first_year, last_year = int(cohorts["release_year"].min()), int(records.cells["year"].max())
    n_years = max(last_year - first_year + 1, 1)
    used, reasons = np.zeros((n_catches, n_years)), np.full(n_catches, _OTHER_SEASON, object)
    tables = _Tables(result, records, first_year, used, reasons)
    years = [tables.release_year(own, span, ages) for _, own in cohorts.split("release_year")]
    if not used.any():
        raise NotEstimableError(
            f"No catch of a tagged year class was searched {span[0]} to {span[1]} years after its "
            'release. Load the later catches, with seasons = "all" if they are in other seasons, '
            "or change years_at_large or ages."
        )
    tables.account()
    return years
