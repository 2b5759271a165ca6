"""The figures that stand for a result where there is room for few."""

import re
from typing import Any

from tagledger.pipeline.audit.summary import Answer
from tagledger.pipeline.estimators.common.quantity import Term
from tagledger.pipeline.results.result import Result, Row

_DATED = ("year", "recapture_year", "release_year", "released_on")
# These have names of the user's own, so it is the result that has them in order.
_IN_TURN = ("period", "occasion")


def _values(term: Term) -> dict[str, Any]:
    """Those of a stratum. A result from before they were stored has only its text."""
    parts = enumerate(filter(None, term.stratum.split(" / ")))
    return dict(term.values) or {
        "year" if re.fullmatch(r"(1[89]|20)\d\d", part) else str(i): part for i, part in parts
    }


def headlines(answer: Answer, result: Result) -> list[Row]:
    """The first quantity as a whole, or else a figure for each group, such as each sex.

    A series is given by its latest year that has a value.
    """
    strata = {(term.quantity.name, term.stratum): _values(term) for term in result.terms}
    groups: dict[tuple[str, ...], list[tuple[bool, bool, bool, list[str], int]]] = {}
    rows = answer.leading(1)
    for position, row in enumerate(rows):
        values = strata.get((row["quantity"], row["stratum"]), {})
        group = tuple(f"{k}={v}" for k, v in values.items() if k not in (*_DATED, *_IN_TURN))
        dates = [str(values.get(name, "")) for name in _DATED]
        is_dated = all(date[:1].isdigit() for date in dates if date)
        rank = (row["value"] is not None, len(values) == len(group), is_dated, dates, position)
        groups.setdefault(group, []).append(rank)
    best = {group: rows[max(ranks)[-1]] for group, ranks in groups.items()}
    depth = min((len(g) for g, row in best.items() if row["value"] is not None), default=None)
    return [row for group, row in best.items() if len(group) == depth] or rows[:1]
