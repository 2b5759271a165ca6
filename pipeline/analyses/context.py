"""All that a method can see: sums of records, upstream results and a seeded generator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tagledger.pipeline.analyses.chosen_returns import asked_of, chosen_returns
from tagledger.pipeline.analyses.options import Measured, Reference, ReleaseFilter
from tagledger.pipeline.analyses.record_use import RecordUse
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.results.result import Result, Upstream
from tagledger.pipeline.store.columns import MEASURES
from tagledger.pipeline.store.frames import build_frame
from tagledger.pipeline.store.histories import Cuts
from tagledger.pipeline.store.totals import Selection, Totals
from tagledger.schema.kinds import KINDS

# Warnings that are as true of a result as of those that fed it.
_INHERITED = ("rows_set_aside", "simulated", "part_year")


def _summed(rows: pd.DataFrame, keys: list[str], sums: list[str]) -> pd.DataFrame:
    if keys:
        return rows.groupby(keys, dropna=False)[sums].sum(skipna=False).reset_index()
    return rows[sums].sum(skipna=False).to_frame().T


@dataclass
class Context:
    """Given to a method's `run`, which adds its figures to `result`.

    Whatever is read through it becomes part of the result's lineage and fingerprint. The first
    reading of each kind is what `record_use` accounts for: it is used, unless it is left out.
    """

    study: str
    seasons: list[str] | None
    seed: int
    read: Callable[[Selection], Totals]
    upstreams: Mapping[str, Upstream | str]
    season: str = ""
    species: str | None = None
    result: Result = field(default_factory=Result)
    inputs: list[Totals] = field(default_factory=list)
    use: RecordUse = field(default_factory=RecordUse)
    _species_met: dict[str, None] = field(default_factory=dict)
    _without_species: dict[str, tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def totals(
        self,
        kind: str,
        by: Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        *,
        peek: bool = False,
        any_season: bool = False,
        cuts: Cuts | None = None,
    ) -> pd.DataFrame:
        """Sum the records of a kind in SQL, with one row for each combination of `by`.

        The frame has the `by` columns, the kind's measures and `n_records`. A sum is NaN if any
        of its records lacks the value. `where` gives each column a value or a list of them, in
        which None stands for a blank; a column whose whole entry is None is not restricted.
        `store.columns` lists the columns; `season` and `release_season` come on top.

        A `peek` is at records that only inform on others. They are not accounted for.
        With `cuts`, recaptures can be summed by the `history` of their fish.
        """
        chosen = {name: list(as_list(v)) for name, v in (where or {}).items() if v is not None}
        keys = list(dict.fromkeys(by))
        extra = ["species"] if "species" in KINDS[kind].by_name and "species" not in keys else []
        seasons = None if any_season else self.seasons
        totals = self.read(Selection(kind, self.study, seasons, [*keys, *extra], chosen, cuts))
        if all(totals.selection != earlier.selection for earlier in self.inputs):
            self.inputs.append(totals)
        rows = build_frame(totals.types, totals.rows)
        accounted = not peek and self.use.choose(kind, rows)
        if totals.n_set_aside and not peek:
            # Returns and catches enter an estimate as sums, so it moves by the share gone.
            share = totals.n_set_aside / max(rows["n_records"].sum(), 1)
            self.result.warn(
                "rows_set_aside",
                f"{plural(totals.n_set_aside, 'row')} of {kind} that may belong here "
                f"{'is' if totals.n_set_aside == 1 else 'are'} set aside and not counted.",
                bias=share if accounted and kind in ("recaptures", "catches") else None,
            )
        if "species" in rows and rows["species"].notna().any():
            rows = self._of_one_species(kind, rows, accounted=accounted)
            if extra and len(rows):
                rows = _summed(rows, keys, [*MEASURES[kind], "n_records"])
        elif accounted and "species" in rows:
            self._without_species[kind] = (rows["n_records"].sum(), 1.0)
        self._say_species_unknown()
        return rows.drop(columns=extra, errors="ignore")

    def _of_one_species(self, kind: str, rows: pd.DataFrame, *, accounted: bool) -> pd.DataFrame:
        self._species_met |= dict.fromkeys(rows["species"].dropna())
        if self.species is None:
            if len(self._species_met) > 1:
                raise NotEstimableError(
                    f"The records are of several species: {listing(self._species_met)}. Choose "
                    'one with species = "...".'
                )
            return rows
        blank = rows["species"].isna()
        own = blank | (rows["species"].fillna("").map(name_key) == name_key(self.species))
        if accounted:
            self.leave_out(kind, rows[~own], "another species")
            n_blank = rows.loc[blank, "n_records"].sum()
            amounts = rows[self.use.measures[kind]]
            self._without_species[kind] = (
                n_blank,
                amounts[blank].sum() / (amounts[own].sum() or 1),
            )
        return rows[own].reset_index(drop=True)

    def _say_species_unknown(self) -> None:
        """A record that names no species counts, which is safe only while there is one."""
        if any(name_key(met) != name_key(self.species or met) for met in self._species_met):
            while self._without_species:
                kind, (n_rows, share) = self._without_species.popitem()
                if n_rows:
                    message = f"{plural(n_rows, 'row')} of {kind} without a species counted as "
                    self.result.warn("species_unknown", f"{message}{self.species}.", bias=share)

    def leave_out(self, kind: str, rows: pd.DataFrame, reason: str, share: ArrayLike = 1.0) -> None:
        """Account for rows of sums that do not count, or for a `share` of each.

        The reason is a few fixed words, since people filter `record_use` by it.
        """
        self.use.leave_out(kind, rows, reason, share)

    def keep(
        self, kind: str, rows: pd.DataFrame, kept: "pd.Series[bool]", reason: str
    ) -> pd.DataFrame:
        """The rows that are `kept`. The others are left out for this reason."""
        if kept.all():
            return rows
        self.leave_out(kind, rows[~kept], reason)
        return rows[kept]

    def releases(self, fish: ReleaseFilter, by: Sequence[str] = ()) -> pd.DataFrame:
        """`n_released` of the chosen fish. Not estimable if there are none."""
        released = self.totals("releases", by, fish.where)
        if not released["n_released"].sum():
            raise NotEstimableError(f"No fish were released{self._describe(fish)}.")
        return released

    def recaptures(
        self,
        fish: ReleaseFilter,
        by: Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        *,
        origins: Sequence[str] = ("study",),
        adjusted: bool = False,
        share_out: bool = False,
        cuts: Cuts | None = None,
    ) -> pd.DataFrame:
        """`n_recaptured` of the chosen fish, with a warning for any that had to be left out.

        Tags of this study count only if their release is in a season that is read. With
        `adjusted`, figures that were corrected before publication count too, and `n_adjusted`
        says how much of each sum they are. A batch that may or may not be of the chosen fish is
        left out, or with `share_out` counts in part; `variance` is then what that adds to a
        count's. A method whose answer follows the number of returns must share out.
        """
        asked = asked_of(fish)
        chosen = fish.where | {name: [*as_list(fish.where[name]), None] for name in asked}
        needed = [*asked, "release_group", "release_known"] if asked else []
        accounted = not self.use.has("recaptures")
        keys = [*by, *needed, "release_season", "tag_origin"]
        found = self.totals("recaptures", keys, chosen | dict(where or {}), cuts=cuts)
        found = chosen_returns(self, fish, found, origins, share_out=share_out, accounted=accounted)
        if not adjusted and found["n_adjusted"].any():
            raise NotEstimableError(
                "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
            )
        sums = [*MEASURES["recaptures"], "n_records", *["variance"] * share_out]
        return _summed(found, list(dict.fromkeys(by)), sums)

    def fish(
        self,
        fish: ReleaseFilter,
        by: Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        **how: Any,
    ) -> pd.DataFrame:
        """The recaptures of single fish, in order: a row each, with the `by` columns.

        `fish` numbers the fish from 0, whichever of its tags was read, and `order` numbers its
        recaptures from 0, undated ones last. A batch has no codes, so it is one `fish` that stands
        for `n_recaptured` alike. Fish that were never seen again are only counted, by `releases`.
        """
        dates = ["recaptured_on", "recaptured_until"]
        rows = self.recaptures(fish, ["fish", "released_on", *dates, *by], where, **how)
        rows = rows[rows["n_recaptured"] > 0].sort_values(
            ["fish", "released_on", *dates], ignore_index=True
        )
        # Two recaptures of a fish that are alike in every column have been summed.
        is_single = rows["fish"].notna()
        rows = rows.loc[rows.index.repeat(rows["n_records"].where(is_single, 1).astype(int))]
        rows = rows.reset_index(drop=True)
        rows.loc[rows["fish"].notna(), ["n_recaptured", "n_records"]] = 1
        # A code that was used again has another day of release.
        is_other = rows["released_on"].notna() & (
            rows["released_on"] != rows["released_on"].shift()
        )
        number = ((rows["fish"] != rows["fish"].shift()) | is_other).cumsum() - 1
        return rows.assign(
            tag_code=rows["fish"], fish=number, order=rows.groupby(number).cumcount()
        )

    def upstream(self, reference: Reference) -> Upstream:
        """The result of another analysis. Not estimable if that has no figures."""
        upstream = self.upstreams[reference.path]
        if isinstance(upstream, str):
            raise NotEstimableError(upstream)
        source = upstream.result
        if not source.has_figures:
            raise NotEstimableError(
                f"It needs {upstream.name}, which has no estimate: {source.messages}"
            )
        if source.status == "unreliable":
            self.result.warn("unreliable_input", f"It uses {upstream.name}, which is unreliable.")
        is_said = any(warning.code == "simulated" for warning in self.result.warnings)
        for warning in source.warnings:
            if warning.code in _INHERITED and not (is_said and warning.code == "simulated"):
                self.result.warn(warning.code, f"Through {upstream.name}: {warning.message}")
        return upstream

    def parameter(
        self, given: float | Measured | Reference, quantity: str, stratum: str = ""
    ) -> Estimate:
        """An option's number, with its error where that is known.

        `quantity` and `stratum` say what to take from another analysis, unless the user does.
        """
        if isinstance(given, Measured):
            return Estimate(given.value, given.standard_error)
        if not isinstance(given, Reference):
            return Estimate(given)
        upstream = self.upstream(given)
        quantity = given.quantity or quantity
        if given.stratum is not None:
            figure = upstream.result.find(quantity, given.stratum)
        else:
            figure = upstream.result.find(quantity, stratum) or upstream.result.find(quantity)
        if figure is None or figure.value is None:
            offered = [f for f in upstream.result.figures if f.value is not None]
            strata = [f"'{f.stratum}'" for f in offered if f.quantity == quantity]
            raise NotEstimableError(
                f"{upstream.name} has {quantity} only for the strata {listing(strata)}. Choose "
                f'one with {{ analysis = "{given.path}", stratum = "..." }}.'
                if strata
                else f"{upstream.name} has no {quantity}. It has "
                f"{listing(dict.fromkeys(f.quantity for f in offered), most=20)}."
            )
        return Estimate(figure.value, figure.standard_error, figure.lower, figure.upper)

    def _describe(self, fish: ReleaseFilter) -> str:
        terms = [f"{n} {listing(as_list(v))}" for n, v in fish.where.items() if v is not None]
        seasons = f"season {listing(self.seasons)}" if self.seasons else "any season"
        terms += [f"species {self.species}"] if self.species else []
        return f"{' with ' if terms else ''}{' and '.join(terms)} in {seasons}"
