"""Computing one analysis. A job needs only read access, so it can run on any machine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from tagledger.pipeline.analyses.grading import grade
from tagledger.pipeline.analyses.recipe import Recipe
from tagledger.pipeline.analyses.registry import MISSING, find_method, own_method_names, why_missing
from tagledger.pipeline.common.errors import DatabaseError
from tagledger.pipeline.common.provenance import method_packages
from tagledger.pipeline.common.text import listing, to_json
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.accounting import NO_ESTIMATE
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.results.result import Caution, Result, Upstream
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.results import Computed
from tagledger.pipeline.store.totals import Selection, Totals, read_totals
from tagledger.schema.result_tables import RESULT_TABLES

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


class _MissingError(Exception):
    """The method's package is not installed here."""


def _check_storable(method: Method[Any], result: Result) -> None:
    """Find a method's own mistake now, since a refused row would undo the whole run."""
    keys = [(figure.quantity, figure.stratum) for figure in result.figures]
    if not keys or len(set(keys)) < len(keys):
        raise ValueError("the method gave no figure, or one of them twice")
    for figure in result.figures:
        limits = [limit for limit in (figure.lower, figure.upper) if limit is not None]
        if limits != sorted(limits) or (figure.standard_error or 0) < 0:
            raise ValueError(f"the method gave an impossible error or interval: {figure}")
        if figure.quantity not in method.quantities:
            raise ValueError(f"the method does not declare {figure.quantity}")
    for name, rows in result.tables.items():
        columns = {column for row in rows for column in row}
        if name not in method.tables or columns - set(RESULT_TABLES[name].c.keys()):
            raise ValueError(f"the method's rows do not fit the table {name}")


def _without_figures(method: Method[Any], code: str, reason: str, so_far: Result) -> Result:
    registered = [caution for caution in so_far.warnings if caution.code in method.register]
    result = Result(warnings=[Caution(code, reason), *registered])
    result.add(method.gives[0], None, unit="")
    grade(result, method.headline, method.register)
    return result


def _run(job: Job, read: Callable[[Selection], Totals]) -> Computed:
    recipe = job.recipe
    method = find_method(recipe.method)
    options = method.options(**recipe.options)
    upstreams: Mapping[str, Upstream | str] = {
        path: upstream or f"It needs the analysis {path}, which is not loaded."
        for path, upstream in job.upstreams.items()
    }
    study, season, _ = recipe.address
    scope = Scope(study, season, recipe.seasons, options.species, read)
    result = scope.result
    if recipe.missing:
        result.warn("season_not_loaded", f"Season {listing(recipe.missing)} is not loaded.")
    if recipe.simulated:
        result.warn("simulated", SIMULATED)
    try:
        if method is MISSING:
            raise _MissingError(job.why_missing or why_missing(recipe.method, None))
        method.run(Records(scope, options, upstreams), options, result)
        _check_storable(method, result)
        result.tables["record_use"] = scope.record_use()
        # A method with several models may give its first quantity under only one of them.
        given = {figure.quantity for figure in result.figures}
        headline = next(name for name in method.quantities if name in given)
        grade(result, headline, method.register)
    except NotEstimableError as reason:
        result = _without_figures(method, "not_estimable", str(reason), result)
        result.tables["record_use"] = scope.record_use(NO_ESTIMATE)
    except _MissingError as reason:
        result = _without_figures(method, "method_missing", str(reason), result)
    except (DatabaseError, MemoryError):
        raise
    except Exception as error:
        # One method's fault must not cost the other analyses their results.
        is_ours = recipe.method in own_method_names()
        source = "tagledger" if is_ours else "".join(method_packages()[recipe.method])
        fault = f"A fault in {source} stopped this analysis: {type(error).__name__}: {error}"
        result = _without_figures(method, "failed", fault, result)
    return Computed(
        recipe.method,
        method.version,
        to_json(recipe.options),
        options.seed,
        recipe.fingerprint(totals.digest for totals in scope.inputs),
        result,
        scope.inputs,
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
