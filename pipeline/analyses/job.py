"""Computing one analysis. A job needs only read access, so it can run on any machine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tagledger.pipeline.analyses.recipe import Recipe
from tagledger.pipeline.analyses.registry import MISSING, find_method, own_method_names, why_missing
from tagledger.pipeline.analyses.running import run_method, without_figures
from tagledger.pipeline.common.errors import DatabaseError
from tagledger.pipeline.common.provenance import method_packages
from tagledger.pipeline.common.text import listing, to_json
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.results.result import Upstream
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.results import Computed
from tagledger.pipeline.store.totals import Selection, Totals, read_totals

SIMULATED = "The records are simulated."


@dataclass(frozen=True, slots=True)
class Job:
    """A recipe, and the load to read the records at.

    `known` are sums from the load `known_at`, since which their records have only been added to.
    `why_missing` is given if its method cannot be had.
    """

    recipe: Recipe
    database: str
    load_id: int
    upstreams: dict[str, Upstream | None]
    known: list[Totals] = field(default_factory=list)
    known_at: int = 0
    why_missing: str = ""


def _run(job: Job, read: Callable[[Selection], Totals]) -> Computed:
    recipe = job.recipe
    method = find_method(recipe.method)
    options = method.options(**recipe.options)
    upstreams: Mapping[str, Upstream | str] = {
        path: upstream or f"It needs the analysis {path}, which is not loaded."
        for path, upstream in job.upstreams.items()
    }
    study, season, _ = recipe.address
    scope = Scope(study, season, recipe.seasons, None, read)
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
    return Computed(
        recipe.method,
        method.version,
        to_json(recipe.options),
        options.seed,
        recipe.fingerprint(totals.digest for totals in scope.inputs),
        result,
        scope.inputs,
        [totals for totals in scope.inputs if totals.selection in scope.counted],
    )


def compute(job: Job, shared: dict[str, Totals] | None = None) -> Computed:
    """Run one analysis. Jobs of the same load may pass one `shared` cache of sums."""
    cache = {} if shared is None else shared
    known = {totals.selection.to_json(): (totals, job.known_at) for totals in job.known}
    database = Database(job.database)

    def read(selection: Selection) -> Totals:
        key = selection.to_json()
        if key not in cache:
            with database.reading() as connection:
                cache[key] = read_totals(connection, selection, job.load_id, known.get(key))
        return cache[key]

    return _run(job, read)
