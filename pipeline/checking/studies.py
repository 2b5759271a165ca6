"""Simulated studies, loaded from files as a user's are, and methods run on them."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from tagledger.pipeline.analyses import running
from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.checking import filings
from tagledger.pipeline.checking.simulation import DESIGNS, Tables
from tagledger.pipeline.common.findings import errors_in
from tagledger.pipeline.common.scratch import Scratch
from tagledger.pipeline.ingest.load import ingest
from tagledger.pipeline.kit.combining import CombiningOptions
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.results.result import Result, Upstream
from tagledger.pipeline.store import attempts
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.totals import Selection, Totals, read_totals

# A function of `filings`, and its arguments.
Filing = tuple[Callable[..., Tables], *tuple[Any, ...]]
CLEAN: Filing = (filings.clean,)
KEPT = ("tagger", "crew")


def exactly(value: float) -> dict[str, float]:
    return {"value": value, "standard_error": 0.0}


_BOXES = {
    "release_area": "East",
    "models": {"one": {"East": "West"}},
    "areas": {"West": {"total_mortality": 0.5}},
}
_DYNAMICS = {"period": 366, "periods": 5, "natural_mortality": 0.2, "fit": ["fishing_mortality"]}
_HOME = {"home_area": "West", "home_exploitation_rate": 0.5, "growth": 0.1}
_SURVIVALS = {"analysis": "cormack_jolly_seber", "quantity": "apparent_survival"}
# A second model of the same fish, under a name of its own.
_RIVALS = {"constant": ("cormack_jolly_seber", {"survival": "constant", "capture": "constant"})}
# The design that suits each of our methods, and what it must be told of it.
PLANS: dict[str, tuple[str, dict[str, Any]]] = {
    "box_migration": ("years", _BOXES),
    "brownie": ("years", {"survival": "constant", "recovery": "year"}),
    "cage_survival": ("season", {}),
    "catch_curve": ("years", {"source": "recaptures"}),
    "closed_captures": ("samples", {"complete_until": "2011-12-31"}),
    "cormack_jolly_seber": ("live", {}),
    "darroch": ("season", {"strata": "area"}),
    "escapement": ("season", {"selectivity": "select", "lengths": [26, 37]}),
    "exploitation": ("season", {"fishing_mortality": [0.2, 0.1], "emigration": 0.1, "period": 42}),
    "growth": ("season", {}),
    "holt": ("season", {"n_simulations": 1_000, "weighted": True, "lengths": [24, 39]}),
    "instantaneous_rates": ("years", {"fishing_mortality": "constant", "reporting_rate": 1.0}),
    "jolly_seber": ("live", {}),
    "live_and_dead": ("deaths", {}),
    "mean_of_years": ("live", {"of": _SURVIVALS, "years": [2011, 2013]}),
    "model_average": ("live", {"of": ["cormack_jolly_seber", "constant"]}),
    "movement": ("season", {}),
    "multistate": ("live", {}),
    "natural_loss": ("season", {"area": "East", "exploitation_rate": 0.2, **_HOME}),
    "petersen": ("season", {}),
    "relative_survival": ("season", {}),
    "removal": ("season", {}),
    "reporting_rate": ("season", {"observed_fleets": "coastal"}),
    "robust_design": ("samples", {"survival": "~ 1", "capture": "~ period"}),
    "schnabel": ("season", {}),
    "select": ("season", {"curve": "normal-location"}),
    "smolt_run": ("run", {"period": "day"}),
    "tag_density": ("season", {}),
    "tag_dynamics": ("years", _DYNAMICS),
    "tag_shedding": ("double", {}),
}


class Studies:
    """A temporary database for each filing, which is loaded when it is first needed."""

    def __init__(self, seed: int) -> None:
        self._folder = Scratch()
        self._n_loaded = 0
        # Copying the tables is quicker than making them each time.
        self._empty = self._folder.path / "empty.db"
        with Database(self._empty).writing():
            pass
        self.clean = cache(lambda design: DESIGNS[design].simulate(np.random.default_rng(seed)))
        self.reader = cache(self._load)

    def tables(self, design: str, filing: Filing) -> Tables:
        return filing[0](self.clean(design), *filing[1:])

    def _ingest(self, database: Database, season: str, tables: Tables) -> None:
        self._n_loaded += 1
        folder = self._folder.path / str(self._n_loaded)
        folder.mkdir()
        settings = f'study = "check"\nseason = "{season}"\n'
        for kind, rows in tables.items():
            rows.to_csv(folder / f"{kind}.csv", index=False)
            if kept := [name for name in KEPT if name in rows]:
                settings += f'[[file]]\nname = "{kind}.csv"\nkeep = {kept}\n'
        (folder / "season.toml").write_text(settings, "utf-8")
        if (report := ingest(database, folder)).status == "refused":
            raise RuntimeError(f"Not loaded: {errors_in(report.findings)['message'].iloc[0]}")

    def _load(self, design: str, filing: Filing) -> Callable[[Selection], Totals]:
        database = Database(shutil.copy(self._empty, self._empty.with_stem(str(self._n_loaded))))
        tables = self.tables(design, filing)
        self._ingest(database, "all", tables)
        if filing[0] is filings.with_another_species:
            self._ingest(database, "other", filings.another_season(self.clean(design)))
        known: dict[str, Totals] = {}

        def read(selection: Selection) -> Totals:
            if (key := selection.to_json()) not in known:
                with database.reading() as connection:
                    load_id = attempts.latest_load(connection)
                    known[key] = read_totals(connection, selection, load_id)
            return known[key]

        return read


@lru_cache(maxsize=2)
def studies_of(seed: int) -> Studies:
    return Studies(seed)


@dataclass(frozen=True, slots=True)
class Trial:
    """A method with its options, on one design. `read` gathers the columns of each kind it uses."""

    method: Method[Any]
    options: Mapping[str, Any]
    studies: Studies
    design: str
    read: dict[str, set[str]] = field(default_factory=dict)
    _results: dict[str, Result] = field(default_factory=dict)

    @property
    def tables(self) -> Tables:
        return self.studies.tables(self.design, CLEAN)

    @property
    def takes_records(self) -> bool:
        return not issubclass(self.method.options, CombiningOptions)

    def upstream(self, name: str, filing: Filing = CLEAN) -> Upstream:
        """One of our methods. That of rates needs several years, and the rest take this design."""
        called, (name, given) = name, _RIVALS.get(name, (name, PLANS.get(name, ("", {}))[1]))
        method = find_method(name)
        if filing[0] is filings.half_found:
            given = {}
        trial = replace(self, method=method, options=given, read={}, _results={})
        if name in ("brownie", "instantaneous_rates"):
            trial, filing = replace(trial, design="years"), CLEAN
        elif name == "select":
            filing = CLEAN
        options = method.options.model_validate(given).model_dump(mode="json")
        return Upstream(called, name, called, trial.run(filing), frozenset(), options)

    def run(self, filing: Filing = CLEAN, **changes: Any) -> Result:
        """An option refers to one of our methods by that method's name."""
        if (key := repr((filing, changes))) not in self._results:
            given = ({"species": "cod"} if self.takes_records else {}) | {**self.options, **changes}
            given["where"] = {**self.options.get("where", {}), **changes.get("where", {})}
            options = self.method.options.model_validate(given)
            upstreams = {r.path: self.upstream(r.path, filing) for r in options.references()}
            scope = Scope("check", "all", ["all"], None, self.studies.reader(self.design, filing))
            self._results[key] = running.run_method(self.method, options, scope, upstreams)
            for selection in scope.counted if filing == CLEAN and not changes else ():
                self.read.setdefault(selection.kind, set()).update(selection.by, selection.where)
        return self._results[key]


def trial_of(method: Method[Any], options: Mapping[str, Any] | None, seed: int) -> Trial:
    """On the design of its plan, or else the first on which it does best."""
    name, studies = method.run.__name__, studies_of(seed)
    design, planned = PLANS.get(name, ("", {})) if find_method(name) is method else ("", {})
    given, trials = {**planned, **(options or {})}, []
    for each in [design] if design else DESIGNS:
        trials.append(Trial(method, given, studies, each))
        if trials[-1].run().status == "ok":
            break
    return max(trials, key=lambda trial: (trial.run().status == "ok", trial.run().has_figures))
