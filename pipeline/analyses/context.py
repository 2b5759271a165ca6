"""All that a method can see: sums of records, upstream results and a seeded generator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.options import Measured, Reference, ReleaseFilter
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.result import Result, Upstream
from tagledger.pipeline.store.columns import MEASURES
from tagledger.pipeline.store.frames import build_frame
from tagledger.pipeline.store.totals import Selection, Totals
from tagledger.pipeline.text import listing, plural
from tagledger.pipeline.toml_types import as_list

# Warnings that are as true of a result as of those that fed it.
_INHERITED = ("rows_set_aside", "simulated")


@dataclass
class Context:
    """Given to a method's `run`, which adds its figures to `result`.

    Whatever is read through it becomes part of the result's lineage and fingerprint.
    """

    study: str
    seasons: list[str] | None
    seed: int
    read: Callable[[Selection], Totals]
    upstreams: Mapping[str, Upstream | str]
    result: Result = field(default_factory=Result)
    inputs: list[Totals] = field(default_factory=list)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def totals(
        self, kind: str, by: Sequence[str] = (), where: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Sum the records of a kind in SQL, with one row for each combination of `by`.

        The frame has the `by` columns, the kind's measures and `n_records`. A sum is NaN if any
        of its records lacks the value. `where` gives each column a value or a list of them, in
        which None stands for a blank; a column whose whole entry is None is not restricted.
        `store.columns` lists the columns; `season` and `release_season` come on top.
        """
        chosen = {name: list(as_list(v)) for name, v in (where or {}).items() if v is not None}
        selection = Selection(kind, self.study, self.seasons, list(dict.fromkeys(by)), chosen)
        totals = self.read(selection)
        if all(selection != earlier.selection for earlier in self.inputs):
            self.inputs.append(totals)
        if totals.n_set_aside:
            self.result.warn(
                "rows_set_aside",
                f"{plural(totals.n_set_aside, 'row')} of {kind} that may belong here "
                f"{'is' if totals.n_set_aside == 1 else 'are'} set aside and not counted.",
            )
        return build_frame(totals.types, totals.rows)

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
    ) -> pd.DataFrame:
        """`n_recaptured` of the chosen fish, with a warning for any that had to be left out.

        Tags of this study count only if their release is in a season that is read. With
        `adjusted`, figures that were corrected before publication count too, and `n_adjusted`
        says how much of each sum they are.
        """
        asked = [n for n, v in fish.where.items() if v is not None and n != "release_season"]
        chosen = fish.where | {name: [*as_list(fish.where[name]), None] for name in asked}
        chosen |= {"tag_origin": origins} | dict(where or {})
        found = self.totals("recaptures", [*by, *asked, "release_season", "tag_origin"], chosen)

        seasons = found["release_season"]
        own = found["tag_origin"] == "study"
        outside = own & (seasons.isna() | ~seasons.isin(self.seasons or seasons))
        unsure = ~outside & found[asked].isna().any(axis=1)
        if count := found.loc[outside, "n_recaptured"].sum():
            self.result.warn(
                "release_not_read",
                f"{plural(count, 'return')} left out, from releases that are not in the seasons "
                f"read ({listing(seasons[outside].fillna('not loaded').unique())}).",
            )
        if count := found.loc[unsure, "n_recaptured"].sum():
            self.result.warn(
                "returns_unassigned",
                f"{plural(count, 'return')} left out, for want of a known {' or '.join(asked)}.",
            )
        found = found[~outside & ~unsure]
        if not adjusted and found["n_adjusted"].any():
            raise NotEstimableError(
                "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
            )
        keys, sums = list(dict.fromkeys(by)), [*MEASURES["recaptures"], "n_records"]
        if not keys:
            return found[sums].sum().to_frame().T
        return found.groupby(keys, dropna=False)[sums].sum().reset_index()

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
        rows = self.recaptures(fish, ["fish", *dates, *by], where, **how)
        rows = rows[rows["n_recaptured"] > 0].sort_values(["fish", *dates], ignore_index=True)
        # Two recaptures of a fish that are alike in every column have been summed.
        is_single = rows["fish"].notna()
        rows = rows.loc[rows.index.repeat(rows["n_records"].where(is_single, 1).astype(int))]
        rows = rows.reset_index(drop=True)
        rows.loc[rows["fish"].notna(), ["n_recaptured", "n_records"]] = 1
        number = (rows["fish"] != rows["fish"].shift()).cumsum() - 1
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
        return f"{' with ' if terms else ''}{' and '.join(terms)} in {seasons}"
