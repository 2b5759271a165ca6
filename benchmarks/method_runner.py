"""Run a method on simulated records without a database, for intervals that it builds itself."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any

from tagledger.pipeline.analyses import running
from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.results.result import Result, Upstream
from tagledger.pipeline.store.columns import MEASURES, columns_of
from tagledger.pipeline.store.frames import type_name
from tagledger.pipeline.store.totals import Selection, Totals

Record = dict[str, Any]
_UNLESS_GIVEN = {"season": "1", "tag_origin": "study", "n_adjusted": 0.0, "has_amount": True}
_UNLESS_GIVEN |= dict.fromkeys(["release_known", "went_back", "still_tagged"], False)


@cache
def _type(kind: str, name: str) -> str:
    columns = columns_of(kind, "sqlite")
    return type_name(columns[name]) if name in columns else "str"


def _totals(records: list[Record], selection: Selection) -> Totals:
    groups, kind = defaultdict(list), selection.kind
    unless_given = _UNLESS_GIVEN | ({} if kind == "catches" else {"release_season": "1"})
    for number, given in enumerate(records):
        record = unless_given | {"record_id": number} | given
        if all(record.get(name) in values for name, values in selection.where.items()):
            groups[tuple(map(record.get, selection.by))].append(record)
    measures = MEASURES[kind]
    rows = [
        [*key, *(sum(r.get(name, float("nan")) for r in group) for name in measures), len(group)]
        for key, group in groups.items()
    ]
    types = {name: _type(kind, name) for name in selection.by}
    types |= dict.fromkeys(measures, "float") | {"n_records": "int"}
    return Totals(selection, "", types, rows, hashes=[0] * len(rows), n_set_aside=0, sources=[])


def run_method(
    name: str,
    options: Mapping[str, Any],
    records: Mapping[str, list[Record]],
    upstreams: Mapping[str, Result] | None = None,
) -> Result:
    """Records are listed by kind, with their derived columns. Upstreams go by their method."""
    method = find_method(name)
    checked = method.options.model_validate(options)
    scope = Scope("simulated", "", ["1"], None, lambda s: _totals(records.get(s.kind, []), s))
    given = {
        n: Upstream(n, n, n, r, frozenset(), find_method(n).options.model_construct().model_dump())
        for n, r in (upstreams or {}).items()
    }
    result = running.run_method(method, checked, scope, given)
    if not result.has_figures:
        raise NotEstimableError(result.messages)
    return result


def figure(result: Result, quantity: str, stratum: str = "") -> Estimate:
    found = result.find(quantity, stratum)
    if found is None or found.value is None:
        raise NotEstimableError(f"There is no {quantity}.")
    return Estimate(found.value, found.standard_error, found.lower, found.upper)
