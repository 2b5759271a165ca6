"""Where the peels of a retrospective end, and Mohn's rho of their figures."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from statistics import fmean
from typing import Any

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.kit.calendar import (
    as_date,
    day_number,
    is_bare_year,
    year_of,
    year_start,
)
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.quantities import MOHNS_RHO
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Scope, rows_of
from tagledger.pipeline.kit.warnings import WARNINGS
from tagledger.pipeline.results.result import Caution, Figure, Result, Variant
from tagledger.pipeline.store.figure_details import plain_values, split_year
from tagledger.schema.kinds import KINDS

# A quantity, and the rest of its stratum as JSON.
Series = tuple[str, str]


def note(result: Result, caution: Caution) -> None:
    """Say something of the variants, which is no reason to doubt the result itself."""
    result.pass_on(replace(caution, severity="note", advice=WARNINGS[caution.code].advice))


def _years(scope: Scope, kind: str, month: int) -> Iterable[Rows]:
    """The counted records of a kind, with the fishing `year` in which each ends."""
    selections = {s.to_json(): s for s in scope.counted if s.kind == kind}
    for selection in selections.values():
        span = [name for each in KINDS[kind].spans[:1] for name in (each.first, each.last)]
        by = span + ["recapture_year"] * (kind == "recaptures")
        rows = rows_of(scope.totals(replace(selection, by=by, cuts=None)))
        if not span:
            yield rows.assign(year=float("nan"))
            continue
        year, is_bare = year_of(rows[span[1]], month), is_bare_year(rows, span)
        year[is_bare] = year_of(rows[span[0]])[is_bare]
        if kind == "recaptures":
            undated = ~rows.known(span[1])
            year[undated] = rows["recapture_year"][undated]
        yield rows.assign(year=year)


def last_day(scope: Scope, options: Options, result: Result) -> date | None:
    """That of the last fishing year that a run used: of its returns, or else of any records."""
    month = getattr(options, "year_start_month", 1)
    last, undated = dict[str, float](), dict[str, float]()
    for kind in dict.fromkeys(selection.kind for selection in scope.counted):
        for rows in _years(scope, kind, month):
            if years := rows.distinct("year"):
                last[kind] = max(last.get(kind, 0), *years)
            if count := rows["n_records"][~rows.known("year")].sum():
                undated[kind] = max(undated.get(kind, 0), count)
    if undated:
        counts = (f"{plural(count, 'row')} of {kind}" for kind, count in undated.items())
        message = f"Records without a year may stay in every peel: {listing(counts)}."
        note(result, Caution("peels_undated", message))
    if not last:
        return None
    ends = [last.get("recaptures") or max(last.values())]
    if until := getattr(options, "complete_until", None):
        ends.append(float(year_of(day_number(until), month)))
    # A stray return, or a year that has only begun, is no part of the follow-up.
    year = max(filter(math.isfinite, scope.last_years), default=min(ends))
    return as_date(float(year_start(year + 1, month)) - 1)


def peeled(end: date, peel: int) -> date:
    """The last day of an earlier fishing year.

    >>> str(peeled(date(2021, 2, 28), 1))
    '2020-02-29'
    """
    after = end + timedelta(1)
    return after.replace(year=max(after.year - peel, 2)) - timedelta(1)


def yearly(
    figures: Sequence[Figure], strata: Iterable[dict[str, Any]]
) -> dict[Series, dict[int, Figure]]:
    """The figures that are of one year and have a value, as series."""
    found: dict[Series, dict[int, Figure]] = defaultdict(dict)
    for figure, values in zip(figures, strata, strict=False):
        year, rest = split_year(values)
        if year is not None and figure.value is not None and "occasion" not in rest:
            found[figure.quantity, json.dumps(rest, sort_keys=True)][year] = figure
    return found


def add_mohns_rho(result: Result, peels: Sequence[Variant]) -> None:
    """For each yearly series, with y the last year for which a peel has a figure::

        rho = mean over the peels of (peel[y] - whole[y]) / whole[y]

    Source: Mohn (1999), as a mean after Hurtado-Ferro and others (2015).
    """
    strata = [plain_values(term.values) for term in result.terms]
    whole, each = yearly(result.figures, strata), [yearly(p.figures, p.strata) for p in peels]
    rests = {id(f): split_year(v)[1] for f, v in zip(result.figures, strata, strict=False)}
    short: dict[str, None] = {}
    for series, figures in whole.items():
        ratios = []
        for shorter in filter(None, (peel.get(series) for peel in each)):
            then, now = shorter[max(shorter)], figures.get(max(shorter))
            if then.value is not None and now and now.value:
                ratios.append((then.value - now.value) / now.value)
        stratum = rests[id(next(iter(figures.values())))] | {"quantity": series[0]}
        result.add(MOHNS_RHO, fmean(ratios) if ratios else None, stratum)
        if len(ratios) < len(peels):
            short[f"{result.figures[-1].stratum} ({len(ratios)})"] = None
    if not whole:
        note(
            result,
            Caution("rho_incomplete", "No quantity is given by year, so there is no Mohn's rho."),
        )
    elif short:
        message = f"Mohn's rho rests on fewer than {plural(len(peels), 'peel')}: {listing(short)}."
        note(result, Caution("rho_incomplete", message))
