"""Each year's release set against the catch and returns of its year classes, year by year."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.abundance.year_classes import Release
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.abundance.marking import MarkingOptions
from tagledger.pipeline.methods.abundance.year_class_records import Records
from tagledger.pipeline.methods.shared.exposure import doubts, reading
from tagledger.pipeline.methods.shared.exposure.days import day_numbers

_OUTSIDE, _NO_AGE = "outside the window of years", "released without an age"
_OTHER_AGE, _UNTOLD = "another age", "its year class is not told in that year's catch"
_OTHER_CLASS, _OTHER_SEASON = (
    "of no year class that is estimated",
    "searched for another season's tags",
)


@dataclass(frozen=True, slots=True)
class Classes:
    """Year classes, oldest first. If they `have_pool`, the first stands for all older ones too."""

    born: Floats
    have_pool: bool

    def rows(self, born: "pd.Series[float]") -> Flags:
        """Which class each record is of: a row a class, and a column a record."""
        values = born.to_numpy(float)
        return np.asarray(
            self.born[:, None] == (np.maximum(values, self.born[0]) if self.have_pool else values)
        )

    def name(self, row: int) -> str:
        return f"{self.born[row]:.0f}" + " and older" * (self.have_pool and not row)


@dataclass(slots=True)
class ReleaseYear:
    """The tables have a row a class, tagged or not, and a column a year at large from 0.

    `searched` is the catch at full efficiency, whether or not the class is `chosen` by its age.
    `magnet_variance` is relative, and NaN if unknown.
    """

    year: int
    classes: Classes
    chosen: Flags
    window: Flags
    n_released: Floats
    searched: Floats
    table: Release
    magnet_variance: float = 0.0


def _classes(tagged: pd.DataFrame, catches: pd.DataFrame) -> Classes:
    """Pool the classes that were tagged as a plus group, or are within one in all this catch."""
    aged = catches.dropna(subset="born")
    edges = aged["born"].where(aged["is_plus"], -np.inf).groupby(aged["caught_on"].dt.year).max()
    edge = max([edges.min() if len(edges) else -np.inf, *tagged["born"][tagged["is_plus"]]])
    born = np.concatenate([tagged["born"].dropna(), aged["born"]])
    return Classes(np.unique(np.maximum(born, edge)), bool(np.isfinite(edge)))


def _catch_by_class(catches: pd.DataFrame, member: Flags, period: NDArray[np.intp]) -> Floats:
    """By class and period. Unaged catch is as the aged of its year, if possible at its factory."""
    amount, aged = catches["amount"].to_numpy(), catches["born"].notna().to_numpy()
    parts, left, year = member * amount, ~aged, catches["caught_on"].dt.year
    for keys in ([year, catches["factory"]], [year]) if left.any() else ():
        group = catches.groupby(keys, dropna=False).ngroup().to_numpy()
        whole = np.bincount(group, amount * aged)[group]
        filled = left & (whole > 0)
        for row, own in zip(parts, member, strict=True):
            row[filled] = (amount * np.bincount(group, amount * own)[group])[filled] / whole[filled]
        left &= ~filled
    return np.array([np.bincount(period, row) for row in parts])


def _years_of(returns: pd.DataFrame, cells: pd.DataFrame, in_year: Flags) -> Floats:
    """Each return's shares by year, as the searched catch of the days that it may be from."""
    order = np.argsort(cells["day"].to_numpy(), kind="stable")
    days = day_numbers(cells["day"])[order]
    weights = (cells["corrected"].where(cells["used"], 0).to_numpy()[:, None] * in_year)[order]
    sums = np.insert(weights.cumsum(axis=0), 0, 0, axis=0)
    first = np.searchsorted(days, returns["first"].fillna(-np.inf))
    end = np.searchsorted(days, returns["last"].fillna(np.inf), "right")
    parts = (sums[end] - sums[first]).clip(0)
    return np.asarray(parts / parts.sum(axis=1, keepdims=True).clip(1e-300))


def _classes_of(returns: pd.DataFrame, tagged: pd.DataFrame, classes: Classes) -> Floats:
    """Each return's shares by class. A batch without one is as the others of its release group."""
    member = classes.rows(returns["born"])
    shares = member.astype(float)
    unsure = returns["born"].isna() & ~returns["release_known"].astype(bool)
    for group in returns["release_group"][unsure].unique():
        if pd.isna(group):
            rows, like, own = returns["release_group"].isna(), returns["born"].notna(), tagged
        else:
            rows = like = returns["release_group"] == group
            own = tagged[tagged["release_group"] == group]
        released = classes.rows(own["born"]) @ own["n_released"].to_numpy()
        weights = member @ (returns["n_recaptured"] * like).to_numpy()
        weights = weights if weights.any() else released
        if released.any():
            # Fish that were released without an age take their part first.
            n_known, n_unsure = (
                returns["n_recaptured"][r].sum() for r in (like & ~unsure, rows & unsure)
            )
            n_unaged = (n_known + n_unsure) * (1 - released.sum() / own["n_released"].sum())
            aged = max(1 - n_unaged / (n_unsure or 1), 0)
            shares[:, (rows & unsure).to_numpy()] = (aged * weights / weights.sum())[:, None]
    return shares


class Search:
    """Builds each `ReleaseYear`, and accounts for the records when all are built."""

    def __init__(
        self,
        context: Context,
        options: MarkingOptions,
        records: Records,
        window: tuple[int, int],
        ages: tuple[int, int] | None,
    ) -> None:
        self.context, self.options, self.records = context, options, records
        self.window, self.ages = window, ages or (0, np.inf)
        self.last_year = int(records.cells["year"].max())
        self.first_year = int(records.cohorts["release_year"].min())
        n_years = max(self.last_year - self.first_year + 1, 1)
        self.catch_used = np.zeros((len(records.catches), n_years))
        self.catch_reason = pd.Series(_OTHER_SEASON, records.catches.index)
        self.cells: list[pd.DataFrame] = []
        self.returns: list[pd.DataFrame] = []
        self.sums: dict[str, Any] = defaultdict(float)

    def _for_seasons(self, rows: pd.DataFrame, tagged: pd.DataFrame) -> pd.DataFrame:
        only_for = rows["release_season"]
        return rows[only_for.isna() | only_for.isin(tagged["release_season"].unique())]

    def _in_window(self, catches: pd.DataFrame, year: int) -> "pd.Series[bool]":
        first, last = (catches[name].dt.year - year for name in ("caught_on", "caught_until"))
        return pd.Series((last >= self.window[0]) & (first <= self.window[1]))

    def release_year(self, year: int, tagged: pd.DataFrame) -> ReleaseYear:
        catches = self._for_seasons(self.records.catches, tagged)
        classes = _classes(tagged, catches[self._in_window(catches, year)])
        at_large = np.arange(max(self.last_year - year + 1, 1))
        age = year - classes.born
        searched, exposure, found = np.zeros((3, len(age), len(at_large)))
        release = ReleaseYear(
            year,
            classes,
            (age >= self.ages[0]) & (age <= self.ages[1]),
            (at_large >= self.window[0]) & (at_large <= self.window[1]),
            np.dot(classes.rows(tagged["born"]), tagged["n_released"].to_numpy(float)),
            searched,
            Release(exposure, found),
        )
        n_before = len(self.cells)
        for _, own in tagged.groupby("release_season"):
            self._add_season(release, own)
        if len(self.cells) > n_before:
            release.magnet_variance = self._magnet_variance(pd.concat(self.cells[n_before:]))
        return release

    def _magnet_variance(self, cells: pd.DataFrame) -> float:
        used = cells[cells["used"]]
        tested = used[~used["by_hand"]]
        if not (whole := tested["corrected"].sum()):
            return 0.0
        n_seeded = self.records.magnets.seeded_equivalent(tested["amount"].groupby(level=0).sum())
        efficiency = whole / tested["amount"].sum()
        return float((1 / efficiency - 1) / n_seeded * (whole / used["corrected"].sum()) ** 2)

    def _add_season(self, release: ReleaseYear, tagged: pd.DataFrame) -> None:
        context, records, classes = self.context, self.records, release.classes
        returns = records.returns[
            (records.returns["release_year"] == release.year)
            & (records.returns["release_season"] == tagged["release_season"].iloc[0])
        ]
        catches = self._for_seasons(records.catches, tagged)
        due = self._in_window(catches, release.year)
        self._give_reason(catches.index, _OUTSIDE, (_OTHER_SEASON,))
        if catches["n_caught"][due].isna().any():
            raise NotEstimableError(
                f"A catch of {catches['caught_on'][due & catches['n_caught'].isna()].min():%Y} has "
                "only a weight. Give n_caught for every catch in the window of years."
            )
        cells = self._for_seasons(records.cells, tagged)
        days = day_numbers(tagged["day"])
        out_by = np.searchsorted(days, day_numbers(cells["day"]), "right")
        cells = cells.assign(n_at_large=np.append(0, tagged["n_released"].cumsum())[out_by])
        cells = (
            reading.judge_cells(cells, returns, self.options, records.wanted)
            if len(cells)
            else cells
        )
        member = classes.rows(tagged["born"])
        context.leave_out("releases", tagged[tagged["born"].isna()], _NO_AGE)
        context.leave_out("releases", tagged, _OTHER_AGE, ~release.chosen @ member)
        if not due.any() or not cells["used"].any() or not len(classes.born):
            self._give_reason(catches.index[due], "not searched", (_OUTSIDE,))
            context.leave_out("releases", tagged, "no search", release.chosen @ member)
            context.leave_out("recaptures", returns, "no search")
            return

        in_year = cells["year"].to_numpy()[:, None] == release.year + np.arange(len(release.window))
        told, exposure = self._add_catch(release, tagged, catches, cells, in_year, out_by)
        unsearched = release.chosen & ~(exposure @ release.window > 0)
        context.leave_out("releases", tagged, "no search", unsearched @ member)
        counted = self._add_returns(release, tagged, returns, cells, in_year, told)
        cells = cells[(in_year @ release.window) & (cells["reason"] != reading.BEFORE)]
        self.cells.append(cells)
        if self.options.complete_until is None and cells["corrected"][cells["used"]].any():
            doubts.say_catch_after_returns(context.result, cells, counted)
        if not self.window[0]:
            doubts.say_dates_are_coarse(context.result, cells, tagged)

    def _give_reason(
        self, rows: pd.Index, reason: "str | pd.Series[str]", over: tuple[str, ...]
    ) -> None:
        """A catch may serve several releases. It keeps the reason of the one it came nearest."""
        old = self.catch_reason[rows]
        self.catch_reason[rows] = old.mask(old.isin(over), reason)

    def _add_catch(
        self,
        release: ReleaseYear,
        tagged: pd.DataFrame,
        catches: pd.DataFrame,
        cells: pd.DataFrame,
        in_year: Flags,
        out_by: NDArray[np.intp],
    ) -> tuple[Flags, Floats]:
        """Gives where a year's catch tells a class's number, and this season's exposure."""
        classes = release.classes
        periods, period = np.unique(catches["period"], return_inverse=True)
        of_cell = np.searchsorted(periods, cells["period"])
        used = (cells["part"] * cells["used"]).to_numpy()
        shares = np.array([np.bincount(of_cell, used * days) for days in in_year.T]).T[period]
        member, is_plus = classes.rows(catches["born"]), catches["is_plus"].to_numpy()
        hidden = is_plus & (classes.born[:, None] <= catches["born"].to_numpy())
        if classes.have_pool:
            hidden[0] &= ~member[0]
        told = (member @ shares > 0) & ~((hidden * catches["amount"].to_numpy()) @ shares > 0)

        found = _catch_by_class(catches, member, period)[:, of_cell]
        found *= used * cells["efficiency"].fillna(0).to_numpy()
        marked = (classes.rows(tagged["born"]) * tagged["n_marked"].to_numpy()).cumsum(axis=1)
        exposure = (found * np.insert(marked, 0, 0, axis=1)[:, out_by]) @ in_year * told
        exposure *= release.chosen[:, None]
        release.table.exposure[:] += exposure
        release.searched[:] = np.maximum(release.searched, found @ in_year * told)

        counts, unaged = (exposure > 0) & release.window, catches["born"].isna().to_numpy()
        shares *= (member.T @ counts) | (unaged[:, None] & counts.any(axis=0))
        at = np.ix_(
            catches.index.to_numpy(int), release.year - self.first_year + np.arange(shares.shape[1])
        )
        self.catch_used[at] = np.maximum(self.catch_used[at], shares)
        unused = cells[~cells["used"] & (in_year @ release.window)].drop_duplicates("period")
        why = catches["period"].map(unused.set_index("period")["reason"]).astype("str")
        why = why.mask(why.isna() & (shares.sum(axis=1) == 0), _OTHER_CLASS).fillna(_OUTSIDE)
        due = self._in_window(catches, release.year)
        self._give_reason(catches.index[due], why[due], (_OUTSIDE,))
        return told, exposure

    def _add_returns(
        self,
        release: ReleaseYear,
        tagged: pd.DataFrame,
        returns: pd.DataFrame,
        cells: pd.DataFrame,
        in_year: Flags,
        told: Flags,
    ) -> pd.DataFrame:
        """Gives the returns with their `n_counted` in the window."""
        if returns.empty:
            return returns
        returns = reading.count_returns(returns, cells, self.records.wanted, returns["apart"])
        years, member = (
            _years_of(returns, cells, in_year),
            _classes_of(returns, tagged, release.classes),
        )
        counted, share = returns["n_counted"].to_numpy(), returns["counted_share"].to_numpy()
        kept = told & release.chosen[:, None]
        release.table.n_recaptured[:] += (member * counted) @ years * kept

        opens, closes = day_numbers(
            [
                str(release.year + self.window[0]),
                str(min(release.year + self.window[1], self.last_year + 99) + 1),
            ]
        )
        outside = ((returns["last"] < opens) | (returns["first"] >= closes)).to_numpy()
        inside, aged = years @ release.window, member.sum(axis=0)
        used = ((member.T @ kept) * years) @ release.window
        chosen = release.chosen @ member
        for reason, part in {
            _OUTSIDE: np.where(outside, 1, share * (1 - inside)),
            _NO_AGE: share * inside * (1 - aged),
            _OTHER_AGE: share * inside * (aged - chosen),
            _UNTOLD: share * (inside * chosen - used),
        }.items():
            self.context.leave_out("recaptures", returns, reason, part)
        for why, rows in returns[~outside & (share < 1)].groupby("reason"):
            self.context.leave_out("recaptures", rows, str(why), 1 - rows["counted_share"])
        self.returns.append(returns[~outside])
        self.sums["used"] += counted @ used
        self.sums["untold"] += counted @ (inside * chosen - used)
        self.sums["without a year class"] += counted @ (used * returns["born"].isna().to_numpy())
        self.sums["without a year"] += counted @ np.minimum(used, 1 - inside)
        return returns.assign(n_counted=counted * used)

    def account(self) -> None:
        """Leave out the catches and tests that served no release, and say what is in doubt."""
        context, records, result = self.context, self.records, self.context.result
        if not self.catch_used.any():
            raise NotEstimableError(
                f"No catch of a tagged year class was searched {self.window[0]} to "
                f"{self.window[1]} years after its release. Load the later catches, with "
                'seasons = "all" if they are in other seasons, or change years_at_large or ages.'
            )
        catches = records.catches.assign(used=self.catch_used.sum(axis=1))
        for why, rows in catches.groupby(self.catch_reason):
            context.leave_out("catches", rows, str(why), 1 - rows["used"])
        cells = pd.concat(self.cells)
        cells = cells[~cells.index.duplicated()]
        records.magnets.account(
            context, cells["used"].reindex(records.cells.index, fill_value=False)
        )
        amounts = catches["amount"] * catches["used"]
        if unaged := amounts[catches["born"].isna()].sum():
            message = (
                f"A catch of {unaged:,.0f} without an age had to be shared out as the rest is."
            )
            result.warn("catch_shared_out", message, bias=unaged / amounts.sum())
        if not self.returns:
            return
        returns, place = pd.concat(self.returns), next(iter(records.wanted.places), "factory")
        doubts.say_unused_factories(result, cells, returns)
        doubts.say_returns_without_catch(result, cells, returns, place)
        doubts.say_returns_shared_out(result, returns, place)
        doubts.say_catch_without_factory(result, cells, returns)
        for lacking in ("without a year class", "without a year"):
            if (count := self.sums[lacking]) > 1e-6:
                message = f"{plural(round(count, 1), 'return')} {lacking} had to be shared out."
                result.warn("returns_shared_out", message, bias=count / self.sums["used"])
        if count := round(self.sums["untold"], 1):
            result.warn(
                "returns_without_catch",
                f"{plural(count, 'return')} left out, from years in which the catch of their year "
                "class is not given, or is within a plus group.",
            )
