"""Computing one analysis. A job needs only read access, so it can run on any machine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

from tagledger.pipeline.analyses.recipe import Recipe
from tagledger.pipeline.analyses.registry import MISSING, find_method, own_method_names, why_missing
from tagledger.pipeline.analyses.retrospective import last_day, note
from tagledger.pipeline.analyses.running import run_method, without_figures
from tagledger.pipeline.common.errors import DatabaseError
from tagledger.pipeline.common.provenance import method_packages
from tagledger.pipeline.common.text import listing, to_json
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.results.result import Caution, Upstream, Variant
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.kept_sums import earlier_sums
from tagledger.pipeline.store.results import Computed
from tagledger.pipeline.store.totals import Selection, Totals, read_totals

SIMULATED = "The records are simulated."


@dataclass(frozen=True, slots=True)
class Job:
    """A recipe, and the load to read the records at.

    It starts from the sums that stored results were given, unless it is to read `afresh`.
    `why_missing` is given if its method cannot be had. `sums` are of this very load.
    `feeders` are the jobs of its upstreams, which a peel runs again. A job for a `variant` is one
    run of a grid or a retrospective.
    """

    recipe: Recipe
    database: str
    load_id: int
    upstreams: dict[str, Upstream | None]
    afresh: bool = False
    why_missing: str = ""
    feeders: dict[str, "Job"] = field(default_factory=dict)
    sums: list[Totals] = field(default_factory=list)
    variant: Variant | None = None

    @property
    def name(self) -> str:
        return str(self.recipe.address) + (f" [{self.variant.name}]" if self.variant else "")


def _end_of_feeders(job: Job, scope: Scope) -> date | None:
    """An analysis that reads no dated record ends with the latest of those that feed it."""
    ends = []
    for feeder in job.feeders.values():
        recipe = replace(feeder.recipe, options=feeder.recipe.options | {"retrospective": 1})
        ends.append(_run(replace(feeder, recipe=recipe), scope.totals).last_day)
    return max(filter(None, ends), default=None)


def _run(job: Job, read: Callable[[Selection], Totals]) -> Computed:
    recipe = job.recipe
    method = find_method(recipe.method)
    asked, until = method.options(**recipe.options), job.variant and job.variant.last_day
    changes: dict[str, object] = {"vary": {}, "retrospective": 0}
    if until and (stated := getattr(asked, "complete_until", None)):
        changes["complete_until"] = min(stated, date.fromisoformat(until))
    options = asked.model_copy(update=changes)
    # Those that only other combinations of `vary` name are no part of this run.
    named = {r.path for r in options.references()} if asked.vary or job.variant else job.upstreams
    upstreams: Mapping[str, Upstream | str] = {
        path: upstream or f"It needs the analysis {path}, which is not loaded."
        for path, upstream in job.upstreams.items()
        if path in named
    }
    study, season, _ = recipe.address
    scope = Scope(study, season, recipe.seasons, None, read, until=until or None)
    if recipe.missing:
        scope.result.warn("season_not_loaded", f"Season {listing(recipe.missing)} is not loaded.")
    if recipe.simulated:
        scope.result.warn("simulated", SIMULATED)
    try:
        if method is MISSING:
            reason = job.why_missing or why_missing(recipe.method, None)
            result = without_figures(method, "method_missing", reason, scope.result)
        else:
            result = run_method(method, options, scope, upstreams)
    except (DatabaseError, MemoryError):
        raise
    except Exception as error:
        # One method's fault must not cost the other analyses their results.
        is_ours = recipe.method in own_method_names()
        source = "tagledger" if is_ours else "".join(method_packages()[recipe.method])
        fault = f"A fault in {source} stopped this analysis: {type(error).__name__}: {error}"
        result = without_figures(method, "failed", fault, scope.result)
    is_peeled = asked.retrospective and not job.variant and result.has_figures
    end = (last_day(scope, options, result) or _end_of_feeders(job, scope)) if is_peeled else None
    if is_peeled and not end:
        note(result, Caution("peels_undated", "No year can be left off, since none is known."))
    return Computed(
        recipe.method,
        method.version,
        to_json(recipe.options),
        options.seed,
        recipe.fingerprint(totals.digest for totals in scope.inputs),
        result,
        scope.inputs,
        [totals for totals in scope.inputs if totals.selection in scope.counted],
        end,
    )


def _run_peel(job: Job, read: Callable[[Selection], Totals], done: dict[str, Computed]) -> Computed:
    """With all that feeds it run to the same last day. `done` has each of those once."""
    if job.name in done:
        return done[job.name]
    upstreams, fed = dict(job.upstreams), []
    for path, feeder in job.feeders.items():
        fed.append(run := _run_peel(replace(feeder, variant=job.variant), read, done))
        if upstream := upstreams[path]:
            upstreams[path] = replace(upstream, result=run.result)
    own = _run(replace(job, upstreams=upstreams), read)
    done[job.name] = replace(
        own,
        inputs=[totals for each in (own, *fed) for totals in each.inputs],
        counted=[totals for each in (own, *fed) for totals in each.counted],
    )
    return done[job.name]


def compute(job: Job, shared: dict[str, Totals] | None = None) -> Computed:
    """One run of an analysis, without variants. Jobs of one load may pass a `shared` cache."""
    cache = {} if shared is None else shared
    cache.update((totals.selection.to_json(), totals) for totals in job.sums)
    database = Database(job.database)

    def read(selection: Selection) -> Totals:
        key = selection.to_json()
        if key not in cache:
            with database.reading() as connection:
                known = None if job.afresh else earlier_sums(connection, selection, job.load_id)
                cache[key] = read_totals(connection, selection, job.load_id, known)
        return cache[key]

    return _run_peel(job, read, {}) if job.variant and job.variant.peel else _run(job, read)
