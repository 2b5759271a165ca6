"""A trap's catches by period, and the marked fish in them by period of release."""

from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.abundance.smolt_run import TrapCounts
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.kit.calendar import (
    AT_LARGE,
    CAUGHT,
    RECAPTURED,
    RELEASED,
    Calendar,
    Span,
    span_name,
    spread_over_days,
)
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.conditions import Values, label
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import Lookup
from tagledger.pipeline.kit.warnings import WarningCode

_LONGEST_DAYS, _LONGEST_RELEASE_DAYS, _MOST_PERIODS, _MOST_LAGS = 31, 7, 400, 80
_MARK = ("release_group", *RELEASED)
TRAP_WARNINGS = {
    "days_missing": WarningCode(
        "warning",
        "Some weeks have catch rows for fewer days than the others.",
        'Set period = "day", so that those days count as unknown, or give them n_caught 0.',
    ),
    "latest_release_assumed": WarningCode(
        "note",
        "Recaptures that fit several periods of release are taken to be of the latest.",
        "If fish take longer than that to reach the trap, give each release its own release_group.",
    ),
    "spread_over_periods": WarningCode(
        "warning",
        "Counts that cover several periods are spread evenly over their days.",
        'Date them more closely, or set period = "week".',
    ),
}


@dataclass(frozen=True, slots=True)
class Trap:
    """The periods of the `counts` are the steps of the `calendar`, from that of the first catch."""

    calendar: Calendar
    counts: TrapCounts

    @property
    def names(self) -> list[str]:
        return [self.calendar.name(number) for number in range(len(self.counts.unmarked))]

    def listed(self, chosen: Flags) -> str:
        """These periods in words, with neighbours as one span."""
        first, after = np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2).T
        return listing(map(span_name, self.calendar.start(first), self.calendar.end(after - 1)))


def _by_day(records: Records, rows: Rows, span: Span, calendar: Calendar, what: str) -> Rows:
    if count := rows.total(np.isnan(calendar.holding(rows, span))):
        message = f"{count:,.0f} fish among the {what} are dated to more than one {calendar.step}."
        records.result.warn("spread_over_periods", message)
    days = spread_over_days(rows, span)
    return days.assign(period=calendar.number(days["day"]).astype(int))


def _catches(records: Records) -> Rows:
    """Those that tell a number of fish, of the sex or year classes that were chosen."""
    fish = records.chosen_fish("catches")
    part: dict[str, Values] = {
        name: fish[name]
        for name in ("sex", "year_class")
        if name in fish and records.peek("catches", [name]).known(name).any()
    }
    if part:
        message = f"Only the catch of the chosen {listing(map(label, part))} counts."
        records.result.warn("part_of_stock", message)
    rows = records.read("catches", [*CAUGHT, "has_amount", "effort"], part)
    rows.count_in("n_caught")
    rows = rows.keep(rows["has_amount"].astype(bool), "effort alone")
    idle = rows.assign_sums(work=np.nan_to_num(rows["effort"], nan=1) + rows.amounts)
    work = idle.sum_by(*CAUGHT)
    rows = rows.keep(work["work"][rows.positions_in(work, *CAUGHT)] > 0, "not fished")
    if not rows.known("n_caught").any():
        raise NotEstimableError("No catch has an n_caught. Give the trap's catches in fish.")
    for row in rows.subset(rows["caught_until"] - rows["caught_on"] >= _LONGEST_DAYS).dicts(
        *CAUGHT
    ):
        raise NotEstimableError(
            f"A catch is dated {span_name(*row.values())}. Date the trap's catches by day or week."
        )
    return rows


def _unmarked(records: Records, catches: Rows, returns: Rows, calendar: Calendar) -> Floats:
    """Each period's catch less its marked fish. One row without a count leaves it unknown."""
    days, n = catches.first_of_each("day"), catches["period"].max() + 1
    n_days = np.bincount(days["period"])
    if count := ((n_days > 0) & (n_days < n_days.max()))[1:-1].sum():
        message = f"Of {n} weeks, {count} had catches on fewer than {n_days.max()} days."
        records.result.warn("days_missing", message)
    caught = np.where(n_days, np.bincount(catches["period"], catches["n_caught"]), np.nan)
    catches.leave_out("period not counted in full", np.isnan(caught[catches["period"]]))
    marked = np.bincount(returns["period"], returns.amounts, n)
    for period in np.flatnonzero(marked > caught + 1e-6).tolist():
        raise NotEstimableError(
            f"The catch of {calendar.name(period)} is {caught[period]:,.10g} fish, but has "
            f"{plural(round(marked[period], 1), 'recapture')}. Count marked fish in n_caught too."
        )
    return np.asarray(np.maximum(caught - marked, 0).round(7))


def _returns(records: Records) -> Rows:
    """Those with a date, or with days at large that give one."""
    rows = records.fish([*_MARK, *AT_LARGE], share_out=True)
    start = np.fmax(rows["recaptured_on"], rows["released_on"])
    is_dated = rows.known("recaptured_on")
    rows = rows.assign(
        recaptured_on=np.where(is_dated, start, start + rows[AT_LARGE[0]]),
        recaptured_until=np.where(
            is_dated, rows["recaptured_until"], rows["released_until"] + rows[AT_LARGE[1]]
        ),
    )
    days = rows["recaptured_until"] - rows["recaptured_on"]
    is_placed, why = (days >= 0) & (days < _LONGEST_DAYS), "for want of a day or week of recapture"
    return rows.keep(is_placed, "time unknown", warn="returns_unassigned", why=why)


def _with_releases(records: Records, returns: Rows, releases: Rows) -> Rows:
    """With the period `released_in`: the latest that fits a return's mark and dates, or NaN."""
    marks = returns.first_of_each(*_MARK, "day")
    latest, is_open = np.full(len(marks), np.nan), np.zeros(len(marks), bool)
    releases = releases.sorted_by(*RELEASED)
    lookup = Lookup(releases)
    for i, (group, first, last, day) in enumerate(map(dict.values, marks.dicts(*_MARK, "day"))):
        own = (
            releases if group is None else releases.subset(lookup.having({"release_group": group}))
        )
        fits = (own["released_on"] <= day) & (own.amounts > 0)
        if first is not None:
            fits &= (own["released_on"] <= last) & (own["released_until"] >= first)
            same = (own["released_on"] == first) & (own["released_until"] == last)
            fits &= same if (fits & same).any() else True
        if len(periods := own["period"][fits]):
            latest[i], is_open[i] = periods[-1], len(np.unique(periods)) > 1
    at = returns.positions_in(marks, *_MARK, "day")
    if count := returns.total(is_open[at]):
        message = f"The period of release is not recorded for {plural(round(count), 'recapture')}."
        records.result.warn("latest_release_assumed", message)
    return returns.assign(released_in=latest[at])


def read_trap(records: Records, period: str) -> Trap:
    """The run lasts from the first catch to the last. A period without a catch row is unknown."""
    releases, returns, catches = records.releases(_MARK), _returns(records), _catches(records)
    calendar = Calendar(period, catches["caught_on"].min())
    n = int(calendar.number(catches["caught_until"].max())) + 1
    advice = 'Check their dates, take one season at a time, or set period = "week".'
    require_few(n, _MOST_PERIODS, f"The catches run over {{}} {period}s", advice)
    catches = _by_day(records, catches, CAUGHT, calendar, "catches")
    returns = _by_day(records, returns, RECAPTURED, calendar, "recaptures")
    is_within = (returns["period"] >= 0) & (returns["period"] < n)
    why = "as they are from before the first catch or after the last"
    returns = returns.keep(is_within, "no catch", warn="returns_without_catch", why=why)
    unmarked = _unmarked(records, catches, returns, calendar)
    # A recapture shows that the trap was fishing, though its catch may be unknown.
    watched = np.isin(np.arange(n), [*catches["period"], *returns["period"]])

    days = releases["released_until"] - releases["released_on"]
    middle = calendar.number(releases["released_on"] + days // 2)
    releases = releases.assign(period=np.where(days < _LONGEST_RELEASE_DAYS, middle, np.nan))
    returns = _with_releases(records, returns.keep(returns["order"] == 0, "caught again"), releases)
    why = "for want of a day or week of release"
    releases = releases.keep(releases.known("period"), "undated", warn="releases_unplaced", why=why)
    releases = releases.keep(releases["period"] < n, "after the last catch")
    is_placed = np.isin(returns["released_in"], releases["period"])
    returns = returns.keep(is_placed, "release undated", warn="returns_unassigned", why=why)
    if not returns.total():
        raise NotEstimableError(
            "No marked fish is among the catches, so the trap's efficiency is unknown. Check that "
            "the recaptures are loaded, and dated by day or week."
        )
    lags, column = np.unique(returns["period"] - returns["released_in"], return_inverse=True)
    require_few(len(lags), _MOST_LAGS, "Marked fish took {} different times to the trap", advice)
    cohorts = releases.subset(releases.amounts > 0).sum_by("period")
    recaptured = np.zeros((len(cohorts), len(lags)))
    row = np.searchsorted(cohorts["period"], returns["released_in"])
    np.add.at(recaptured, (row, column), returns.amounts)
    for i in np.flatnonzero(recaptured.sum(axis=1) > cohorts.amounts + 1e-6):
        raise NotEstimableError(
            f"The {cohorts.amounts[i]:,.0f} fish released in {calendar.name(cohorts['period'][i])} "
            f"have {recaptured[i].sum():,.0f} recaptures. Check their dates and release_group."
        )
    counts = TrapCounts(
        unmarked=unmarked,
        watched=watched,
        released_in=cohorts["period"].astype(np.int64),
        released=cohorts.amounts,
        lags=lags.astype(np.int64),
        recaptured=recaptured.round(7),
    )
    return Trap(calendar, counts)
