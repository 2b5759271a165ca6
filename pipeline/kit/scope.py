"""The records that an analysis reads: its study, seasons and species, as sums from SQL."""

import weakref
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.accounting import USED, Account
from tagledger.pipeline.kit.conditions import is_chosen
from tagledger.pipeline.kit.doubts import Doubts, with_doubts
from tagledger.pipeline.kit.rows import Rows, from_sums
from tagledger.pipeline.results.result import Result, Row
from tagledger.pipeline.store.columns import MEASURES, OF_ANY_FISH, SAID_OF_RELEASE
from tagledger.pipeline.store.histories import Cuts
from tagledger.pipeline.store.totals import Selection, Totals
from tagledger.schema.kinds import KINDS

Where = Mapping[str, Any]
# By the identity of the sums, for as long as analyses and variants share those.
_ROWS: dict[int, Rows] = {}


def rows_of(totals: Totals) -> Rows:
    """The sums as arrays. They are made once, and each reader gets a copy that it may change."""
    if (rows := _ROWS.get(id(totals))) is None:
        sums = [*MEASURES[totals.selection.kind], "n_records"]
        rows = _ROWS[id(totals)] = from_sums(totals.types, totals.rows, sums)
        weakref.finalize(totals, _ROWS.pop, id(totals), None)
    return rows.with_columns({name: column.copy() for name, column in rows.columns.items()})


@dataclass
class Scope:
    """Every reading passes here, and so becomes part of the result's lineage and fingerprint.

    `seasons` is None for all. The first reading of a kind is what `record_use` accounts for.
    """

    study: str
    season: str
    seasons: list[str] | None
    species: list[str] | None
    read_totals: Callable[[Selection], Totals]
    result: Result = field(default_factory=Result)
    inputs: list[Totals] = field(default_factory=list)
    # The readings whose records count, and do not only inform on others.
    counted: list[Selection] = field(default_factory=list)
    # The fishing years with which the follow-up of each group was found to end.
    last_years: list[float] = field(default_factory=list)
    # The last day of a peel. Later records are as if they had not been loaded.
    until: str | None = None
    accounts: dict[str, Account] = field(default_factory=dict)
    doubts: Doubts = field(default_factory=Doubts)
    _species_met: dict[str, None] = field(default_factory=dict)
    _without_species: dict[str, tuple[float, float]] = field(default_factory=dict)

    def afresh(self, species: list[str] | None) -> "Scope":
        """With accounts and a result of its own, which starts with this one's warnings."""
        result = Result(warnings=list(self.result.warnings))
        shared = self.inputs, self.counted, self.last_years, self.until
        return Scope(
            self.study, self.season, self.seasons, species, self.read_totals, result, *shared
        )

    def _as_released(self, kind: str, names: Collection[str]) -> list[str]:
        """A fish is what its release says, so that the two count or leave together."""
        shared = (*OF_ANY_FISH, *SAID_OF_RELEASE * ("releases" in self.accounts))
        found = {name for name in shared if name in names and kind == "recaptures"}
        ages = {"year_class", "release_age"}
        return sorted(found | ages if found & ages else found)

    def record_use(self, rest: str = USED) -> list[Row]:
        return [row for account in self.accounts.values() for row in account.rows(rest)]

    def totals(self, selection: Selection) -> Totals:
        selection = replace(selection, until=self.until)
        totals = self.read_totals(selection)
        if all(selection != earlier.selection for earlier in self.inputs):
            self.inputs.append(totals)
        return totals

    def read(
        self,
        kind: str,
        by: Sequence[str],
        where: Where,
        *,
        peek: bool = False,
        any_season: bool = False,
        other_seasons: bool = False,
        any_species: bool = False,
        cuts: Cuts | None = None,
    ) -> Rows:
        chosen = {name: list(as_list(v)) for name, v in where.items() if v is not None}
        keys = list(dict.fromkeys(by))
        extra = ["species"] if "species" in KINDS[kind].by_name and "species" not in keys else []
        seasons = None if any_season else self.seasons
        as_released = self._as_released(kind, {*keys, *chosen})
        selection = Selection(
            kind, self.study, seasons, [*keys, *extra], chosen, cuts, as_released, other_seasons
        )
        totals = self.totals(selection)
        rows = rows_of(totals)
        if is_first := not peek and kind not in self.accounts:
            rows = with_doubts(rows, totals)
            rows.account = self.accounts[kind] = Account.of(kind, rows.columns, self.result)
        if not peek:
            self.counted.append(totals.selection)
            self.doubts.add(totals, self.species)
        if totals.n_set_aside and not peek:
            # Returns and catches enter an estimate as sums, so it moves by the share gone.
            share = totals.n_set_aside / max(rows["n_records"].sum(), 1)
            self.result.warn(
                "rows_set_aside",
                f"{plural(totals.n_set_aside, 'row')} of {kind} that may belong here "
                f"{'is' if totals.n_set_aside == 1 else 'are'} set aside and not counted.",
                bias=share if is_first and kind in ("recaptures", "catches") else None,
            )
        if "species" in rows:
            rows = self._of_the_species(rows, any_species=any_species or other_seasons)
        if extra:
            named = rows.known("species").any()
            others = {name: rows[name] for name in rows.columns if name != "species"}
            rows = rows.sum_by(*keys) if named else rows.with_columns(others)
        self._warn_of_unknown_species()
        rows.account = None if peek else self.accounts[kind]
        return rows

    def _of_the_species(self, rows: Rows, *, any_species: bool) -> Rows:
        self._species_met |= dict.fromkeys([] if any_species else rows.distinct("species"))
        if self.species is None and len(self._species_met) > 1:
            raise NotEstimableError(
                f"The records are of several species: {listing(self._species_met)}. Choose "
                'with species = "...", or give each its result with by = "species".'
            )
        if self.species is None:
            return rows
        rows = rows.keep(rows.among("species", [*self.species, None]), "another species")
        if rows.account:
            blank = ~rows.known("species")
            share = 1.0 if blank.all() else rows.total(blank) / (rows.total() or 1)
            self._without_species[rows.account.kind] = (rows["n_records"][blank].sum(), share)
        return rows

    def _warn_of_unknown_species(self) -> None:
        """A record that names no species counts, which is safe only while there is one."""
        if self.species and not all(is_chosen(met, self.species) for met in self._species_met):
            while self._without_species:
                kind, (n_rows, share) = self._without_species.popitem()
                if n_rows:
                    message = f"{plural(n_rows, 'row')} of {kind} without a species counted as "
                    message += f"{' or '.join(self.species)}."
                    self.result.warn("species_unknown", message, bias=share)
