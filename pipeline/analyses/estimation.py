"""Bringing every analysis up to date, and storing the new versions as one run."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import starmap

from sqlalchemy import Connection

from tagledger.pipeline.analyses import graph
from tagledger.pipeline.analyses.job import Job, compute
from tagledger.pipeline.analyses.recipe import Recipe, make_recipe
from tagledger.pipeline.analyses.registry import MISSING, find_method, why_missing
from tagledger.pipeline.analyses.staleness import record_corrections
from tagledger.pipeline.analyses.variants import Executor, with_variants
from tagledger.pipeline.common import progress
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.results.differences import is_same, same_but_for_names
from tagledger.pipeline.results.result import Upstream
from tagledger.pipeline.store import attempts, files, lineage, names, results
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, SeasonHistory, read_definitions
from tagledger.pipeline.store.figure_details import with_strata
from tagledger.pipeline.store.results import Computed
from tagledger.pipeline.store.totals import Selection, Totals, read_totals
from tagledger.pipeline.store.touched import touched_seasons
from tagledger.schema.ledger import load
from tagledger.schema.results import run


@dataclass(frozen=True, slots=True)
class RunReport:
    """What an estimation did. `run_id` is None when it had nothing new to store."""

    run_id: int | None = None
    changed: list[Address] = field(default_factory=list)
    failed: list[Address] = field(default_factory=list)


def in_this_process() -> Executor:
    """An executor for one run, whose analyses share the sums that they have in common."""
    shared: dict[str, Totals] = {}

    def execute(jobs: Sequence[Job]) -> list[Computed]:
        computed = []
        for job in jobs:
            progress.report(f"Estimating {job.name}")
            computed.append(compute(job, shared))
        return computed

    return execute


class _Plan:
    """The analyses at one load, and which of them have a new result."""

    def __init__(self, connection: Connection, database: str) -> None:
        self.connection, self.database = connection, database
        self.load_id = attempts.latest_load(connection)
        self.definitions = {d.address: d for d in read_definitions(connection)}
        newest = results.read_newest(connection)
        self.stored = {
            a: newest[d.analysis_id] for a, d in self.definitions.items() if d.analysis_id in newest
        }
        self.options = {address: self._options(address) for address in self.definitions}
        self.links = graph.link(self.options)
        self.seasons = SeasonHistory(connection, self.load_id)
        self.last_renames = names.last_renames(connection)
        self.last_other_load = names.last_other_load(connection)
        self.last_changes = attempts.last_changes(connection)
        self.last_retirements = attempts.last_changes(connection, retiring=True)
        self.touched = cache(partial(touched_seasons, connection))
        self.totals = cache(
            lambda text, load_id: read_totals(connection, Selection.from_json(text), load_id)
        )
        self.fresh: dict[Address, Computed] = {}
        self.restated: list[tuple[Recipe, Computed]] = []

    def keep_to(self, study: str | None, season: str | None) -> None:
        """Leave out the other analyses, but for those that use these or are used by them."""
        kept = graph.linked(self.links, (a for a in self.links if a.is_of(study, season)))
        self.links = {a: links for a, links in self.links.items() if a in kept}
        self.definitions = {a: each for a, each in self.definitions.items() if a in kept}
        self.stored = {a: each for a, each in self.stored.items() if a in kept}

    def _options(self, address: Address) -> Options:
        definition = self.definitions[address]
        method, written = find_method(definition.method), definition.options
        if method is MISSING and address in self.stored:
            # Only the stored result still knows which options name other analyses.
            paths = self.stored[address].upstream
            written = written | {"references_used": [Reference(analysis=path) for path in paths]}
        options: Options = method.options(**written)
        return options

    def _fingerprint(self, address: Address) -> str:
        return (self.fresh.get(address) or self.stored[address]).fingerprint

    def _recipe(self, address: Address) -> Recipe:
        definition, links = self.definitions[address], self.links[address]
        upstream = {path: self._fingerprint(used) for path, used in links.items() if used}
        return make_recipe(
            address, definition.method, definition.options, upstream, self.seasons, self.load_id
        )

    def _stored_recipe(self, address: Address) -> Recipe:
        stored = self.stored[address]
        parts = (stored.method, json.loads(stored.options), stored.upstream)
        return make_recipe(address, *parts, self.seasons, stored.load_id)

    def _is_same_recipe(self, recipe: Recipe) -> bool:
        """Whether the stored result was made in this way.

        Its parts are compared and not its fingerprint, so that a release which adds or renames an
        option, or takes fingerprints in another way, makes no new version.
        """
        method, stored = find_method(recipe.method), self.stored.get(recipe.address)
        if method is MISSING:
            return self._is_same_question(recipe)
        if stored is None or (stored.method, stored.method_version) != (
            recipe.method,
            method.version,
        ):
            return False
        return recipe == self._stored_recipe(recipe.address)

    def _is_same_question(self, recipe: Recipe) -> bool:
        """Whether the user asks what the stored result answers, whatever a release has changed."""
        stored = self.stored.get(recipe.address)
        if stored is None or stored.method != recipe.method:
            return False
        then = self._stored_recipe(recipe.address)
        is_unedited = self.definitions[recipe.address].added_load_id <= stored.load_id
        return recipe == (replace(then, options=recipe.options) if is_unedited else then)

    def _untouched(self, address: Address, kind: str) -> bool:
        """Whether no load has changed this kind of record since the analysis was checked."""
        definition = self.definitions[address]
        # A recapture takes attributes from its release.
        kinds = (kind, "releases") if kind == "recaptures" else (kind,)
        changed_at = max(self.last_changes.get((definition.study_id, k), 0) for k in kinds)
        return changed_at <= (definition.checked_load_id or -1)

    def _only_other_seasons_changed(self, address: Address) -> bool:
        stored, definition = self.stored[address], self.definitions[address]
        study_id, since = definition.study_id, definition.checked_load_id
        if since is None or self._renamed_since(address, stored.load_id):
            return False

        def holds(kind: str, digest: str, *selection: str) -> bool:
            if self._untouched(address, kind):
                return True
            read = Selection.from_json(*selection) if selection else None
            if read is None or read.seasons is None:
                return False
            any_retired = self.last_retirements.get((study_id, kind), 0) > since
            touched = self.touched(study_id, kind, since, any_retired=any_retired)
            if read.other_seasons and not touched <= set(read.seasons):
                return self.totals(*selection, self.load_id).digest == digest
            return read.other_seasons or touched.isdisjoint(read.seasons)

        return all(starmap(holds, stored.inputs))

    def _renamed_since(self, address: Address, load_id: int | None) -> bool:
        return self.last_renames.get(self.definitions[address].study_id, 0) > (load_id or 0)

    def _peels_another_study(self, recipe: Recipe) -> bool:
        """Only its own study's changes are followed, so it has to be computed to tell."""
        inputs = self.stored[recipe.address].inputs if "retrospective" in recipe.options else []
        return any(Selection.from_json(read[2]).study != recipe.address.study for read in inputs)

    def _holds(self, recipe: Recipe) -> bool:
        checked_at = self.definitions[recipe.address].checked_load_id
        if self._renamed_since(recipe.address, checked_at) or not self._is_same_recipe(recipe):
            return False
        stored = self.stored[recipe.address]
        if self._peels_another_study(recipe) and checked_at != self.load_id:
            return False
        untouched = (self._untouched(recipe.address, kind) for kind, *_ in stored.inputs)
        return stored.status != "failed" and (
            all(untouched) or self._only_other_seasons_changed(recipe.address)
        )

    def _upstream(self, address: Address) -> Upstream:
        if address in self.fresh:
            result = self.fresh[address].result
        else:
            stored = self.connection, self.stored[address].result_id
            result = with_strata(*stored, results.read_result(*stored))
        return Upstream(
            str(address),
            self.definitions[address].method,
            self._fingerprint(address),
            result,
            frozenset(self._fingerprint(used) for used in self.links[address].values() if used),
            self.options[address].model_dump(mode="json"),
        )

    def _why_missing(self, method: str) -> str:
        if find_method(method) is not MISSING:
            return ""
        return why_missing(method, lineage.package_of(self.connection, method))

    def _job(self, recipe: Recipe, feeders: dict[Address, Job] | None) -> Job:
        """With `feeders`, in which each is made once, it has the jobs of all that feeds it."""
        links = self.links[recipe.address]
        used = {path: address for path, address in links.items() if address}
        for address in used.values():
            if feeders is not None and address not in feeders:
                feeders[address] = self._job(self._recipe(address), feeders)
        return Job(
            recipe,
            self.database,
            self.load_id,
            {path: address and self._upstream(address) for path, address in links.items()},
            why_missing=self._why_missing(recipe.method),
            feeders={path: feeders[address] for path, address in used.items()} if feeders else {},
        )

    def jobs(self, wave: Sequence[Address]) -> Iterator[Job]:
        """A job for each analysis whose stored result may no longer hold."""
        for address in wave:
            recipe = self._recipe(address)
            if not self._holds(recipe):
                yield self._job(recipe, {} if "retrospective" in recipe.options else None)

    def has_jobs(self) -> bool:
        # Later waves are reached only if the earlier ones hold.
        return any(next(self.jobs(wave), None) for wave in graph.waves(self.links))

    def _is_stored(self, recipe: Recipe, computed: Computed) -> bool:
        if not self._is_same_recipe(recipe):
            return False
        stored = self.stored[recipe.address]
        is_as_read = [totals.digest for totals in computed.inputs] == [
            read[1] for read in stored.inputs
        ]
        return is_as_read and (stored.status == "failed") == (computed.result.status == "failed")

    def _is_reproduced(self, recipe: Recipe, computed: Computed) -> bool:
        """Whether another release or load gives the stored result again, from the same values."""
        if not self._is_same_question(recipe):
            return False
        stored = self.stored[recipe.address]
        earlier = results.read_result(self.connection, stored.result_id)
        is_corrected = stored.method_version != computed.method_version
        if not is_same(earlier, computed.result, is_corrected=is_corrected):
            return False
        # A newer reader may take more from the same files.
        batch_ids = {source.batch_id for totals in computed.inputs for source in totals.sources}
        if files.only_read_again(self.connection, batch_ids, stored.load_id):
            return True
        return not self._renamed_since(recipe.address, stored.load_id) and all(
            totals.has_values_of(self.totals(totals.selection.to_json(), stored.load_id))
            for totals in computed.counted
        )

    def _is_only_renamed(self, address: Address, computed: Computed) -> bool:
        """Whether there have been only renames since the stored result held, and it still does."""
        checked_at, stored = self.definitions[address].checked_load_id, self.stored.get(address)
        return (
            stored is not None
            and self.last_other_load <= (checked_at or -1) < self.load_id
            and stored.method_version == computed.method_version
            and self.fresh.keys().isdisjoint(self.links[address].values())
            and same_but_for_names(
                results.read_result(self.connection, stored.result_id), computed.result
            )
        )

    def accept(self, recipe: Recipe, computed: Computed) -> None:
        is_renamed = self._is_only_renamed(recipe.address, computed)
        if not is_renamed and self._is_stored(recipe, computed):
            return
        if is_renamed or self._is_reproduced(recipe, computed):
            self.restated.append((recipe, computed))
        else:
            self.fresh[recipe.address] = computed

    def write(self, run_id: int) -> None:
        ids = {address: stored.result_id for address, stored in self.stored.items()}
        for recipe, computed in self.restated:
            results.restate(
                self.connection, ids[recipe.address], self.load_id, computed, recipe.upstream
            )
        for address, computed in self.fresh.items():
            ids[address] = results.write_result(
                self.connection,
                computed,
                analysis_id=self.definitions[address].analysis_id,
                version=self.stored[address].version + 1 if address in self.stored else 1,
                run_id=run_id,
                upstream={path: ids[used] for path, used in self.links[address].items() if used},
            )

    def mark_checked(self) -> None:
        ids = (definition.analysis_id for definition in self.definitions.values())
        results.mark_checked(self.connection, ids, self.load_id)

    def failed(self) -> list[Address]:
        statuses = {address: stored.status for address, stored in self.stored.items()}
        statuses |= {address: fresh.result.status for address, fresh in self.fresh.items()}
        return [address for address, status in statuses.items() if status == "failed"]


def is_idle(connection: Connection) -> bool:
    """Whether an estimation would neither compute nor write anything."""
    plan = _Plan(connection, "")
    is_checked = all(d.checked_load_id == plan.load_id for d in plan.definitions.values())
    return is_checked and not plan.has_jobs()


def estimate(
    database: Database,
    execute: Executor | None = None,
    flow_run_id: str | None = None,
    *,
    study: str | None = None,
    season: str | None = None,
) -> RunReport:
    """Recompute what has changed. Readers see all of the new results, or none.

    Loads may go on while it computes. It keeps to the records as they were when it began.
    """
    database.require()
    execute = execute or in_this_process()
    with database.writing(estimating=True) as connection:
        with connection.begin():
            attempts.mark_dead_attempts(connection, load, run)
            plan = _Plan(connection, database.name)
            if study or season:
                plan.keep_to(study, season)
            waves = list(graph.waves(plan.links))
            if not plan.has_jobs():
                plan.mark_checked()
                return RunReport()
            record_corrections(connection)
        values = {"load_id": plan.load_id, "flow_run_id": flow_run_id}
        with attempts.attempt(connection, run, **values) as run_id:
            for wave in waves:
                with connection.begin():
                    jobs = list(plan.jobs(wave))
                with database.making_way(connection):
                    answers = with_variants(jobs, execute)
                with connection.begin():
                    for job, computed in zip(jobs, answers, strict=True):
                        plan.accept(job.recipe, computed)
            with connection.begin():
                plan.write(run_id)
                plan.mark_checked()
                if plan.fresh:
                    attempts.finish(connection, run, run_id, "done")
                else:
                    attempts.forget(connection, run, run_id)
    return RunReport(run_id if plan.fresh else None, list(plan.fresh), plan.failed())
