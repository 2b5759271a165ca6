"""Running a method on the records that its options choose, once or for each group of `by`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from tagledger.pipeline.analyses.grading import grade
from tagledger.pipeline.analyses.groups import Group, join_groups
from tagledger.pipeline.analyses.registry import as_declared
from tagledger.pipeline.analyses.rivals import name_observations
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit import conditions, omissions
from tagledger.pipeline.kit.accounting import NO_ESTIMATE
from tagledger.pipeline.kit.calendar import as_date
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.choice import Column, as_number, find_column, stored_values
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.results.result import Caution, Result, Upstream
from tagledger.pipeline.store.columns import type_of
from tagledger.schema.result_tables import RESULT_TABLES

Upstreams = Mapping[str, Upstream | str]
Chosen = list[tuple[Column, conditions.Values]]
_MOST_GROUPS = 200


def _check_storable(method: Method[Any], result: Result) -> None:
    """Find a method's own mistake now, since a refused row would undo the whole run."""
    keys = [(figure.quantity, figure.stratum) for figure in result.figures]
    if not keys or len(set(keys)) < len(keys):
        raise ValueError("the method gave no figure, or one of them twice")
    for figure in result.figures:
        limits = [limit for limit in (figure.lower, figure.upper) if limit is not None]
        if limits != sorted(limits) or (figure.standard_error or 0) < 0:
            raise ValueError(f"the method gave an impossible error or interval: {figure}")
        if figure.quantity not in method.quantities and not method.passes_on:
            raise ValueError(f"the method does not declare {figure.quantity}")
    for name, rows in result.tables.items():
        columns = {column for row in rows for column in row}
        if name not in method.tables or columns - set(RESULT_TABLES[name].c.keys()):
            raise ValueError(f"the method's rows do not fit the table {name}")


def without_figures(method: Method[Any], code: str, reason: str, so_far: Result) -> Result:
    register = method.register
    doubts = [
        caution
        for caution in so_far.warnings
        if caution.code in register and register[caution.code].severity != "note"
    ]
    result = Result(warnings=[Caution(code, reason), *doubts])
    result.add(method.gives[0], None, unit="")
    grade(result, method.headline, register)
    return result


def _as_own_option(options: Options, column: Column, values: conditions.Values) -> Options | None:
    """`where.sex` is the option `sex`, in a method that has it and so knows what else it means."""
    name, fields = column.name, type(options).model_fields
    if column.is_kept or name not in fields or getattr(options, name) is not None:
        return None
    for value in (values, *values * (len(values) == 1)):
        try:
            return type(options).model_validate(dict(options) | {name: value})
        except ValidationError:
            continue
    return None


def _records(whole: Scope, options: Options, chosen: Chosen, upstreams: Upstreams) -> Records:
    """With a result and accounts of their own, and the lineage of the `whole`."""
    rest = []
    for column, values in chosen:
        if column.name == "species" and values:
            asked = conditions.both({"": options.species or values}, {"": values})[""]
            options = options.model_copy(update={"species": asked or [""]})
        elif own := _as_own_option(options, column, values):
            options = own
        else:
            rest.append((column, values))
    scope = whole.afresh(options.species)
    return Records(scope, options, upstreams, rest)


def _run_once(method: Method[Any], records: Records) -> Result:
    result, scope = records.result, records.scope
    try:
        method.run(records, records.options, result)
        omissions.warn_of_omissions(records)
    except NotEstimableError as reason:
        result = without_figures(method, "not_estimable", str(reason), result)
        result.tables["record_use"] = scope.record_use(NO_ESTIMATE)
        return result
    _check_storable(method, result)
    result.tables["record_use"] = scope.record_use()
    # A method with several models may give its first quantity under only one of them.
    given = {figure.quantity for figure in result.figures}
    grade(result, next(name for name in method.quantities if name in given), method.register)
    return result


def _values_of(records: Records, column: Column) -> list[Any]:
    """Those that the chosen records have, of the first kind that has any."""
    for kind, name in column.stored.items():
        if values := records.peek(kind, [name], any_species=True).distinct(name):
            if column.is_kept:
                are_numbers = None not in map(as_number, values)
                return sorted(values, key=lambda text: (as_number(text) or 0) * are_numbers)
            if type_of(kind, name) == "date":
                return [str(as_date(day)) for day in values]
            return [int(value) for value in values] if type_of(kind, name) == "int" else values
    return []


def _groups(
    whole: Scope, options: Options, chosen: Chosen, columns: list[Column]
) -> list[dict[str, Any]]:
    groups: list[dict[str, Any]] = [{}]
    for column in columns:
        groups = [
            group | {column.name: value}
            for group in groups
            for within in [chosen + [(c, [group[c.name]]) for c in columns if c.name in group]]
            for value in _values_of(_records(whole, options, within, {}), column)
        ]
        if not groups:
            raise NotEstimableError(f"No chosen record has a {column.name}, by which to split.")
        require_few(len(groups), _MOST_GROUPS, "by makes {} groups", "Split by something coarser.")
    return groups


def _run_groups(
    method: Method[Any], whole: Scope, options: Options, chosen: Chosen, upstreams: Upstreams
) -> Result:
    columns = [find_column(whole, name, method.reads) for name in dict.fromkeys(options.by)]
    options = options.model_copy(update={"by": []})
    groups = []
    for values in _groups(whole, options, chosen, columns):
        own = [(column, [values[column.name]]) for column in columns]
        records = _records(whole, options, chosen + own, upstreams)
        records.inputs = replace(records.inputs, group=values)
        groups.append(Group(values, records, _run_once(method, records)))
    if not any(group.result.has_figures for group in groups):
        reason = f"No group has an estimate. {groups[0].name}: "
        raise NotEstimableError(reason + groups[0].result.warnings[0].message)
    return join_groups(method, columns, groups, _records(whole, options, chosen, upstreams))


def run_method(method: Method[Any], options: Options, whole: Scope, upstreams: Upstreams) -> Result:
    """The graded result, with the warnings that `whole` has already. Faults are not caught."""
    upstreams = {path: u if isinstance(u, str) else as_declared(u) for path, u in upstreams.items()}
    try:
        chosen = []
        for name, condition in options.model_dump(include={"where"})["where"].items():
            column = find_column(whole, name, method.reads)
            given = [condition] if isinstance(condition, dict) else condition
            chosen.append((column, stored_values(whole, column, given)))
        if options.by and not method.splits_itself:
            joined = _run_groups(method, whole, options, chosen, upstreams)
            return name_observations(method, options, joined)
        records = _records(whole, options, chosen, upstreams)
        records.by = [
            find_column(whole, name, method.reads)
            for name in dict.fromkeys(as_list(options.by or []))
        ]
    except NotEstimableError as reason:
        return without_figures(method, "not_estimable", str(reason), whole.result)
    return name_observations(method, options, _run_once(method, records))
