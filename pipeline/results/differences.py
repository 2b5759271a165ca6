"""Where two results differ by more than a computer's rounding."""

import math
import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from operator import itemgetter
from typing import Any

from tagledger.pipeline.results.result import Result

# Another processor or numerical library stops an optimiser at a slightly different point.
TOLERANCE = 1e-6


def _cells(result: Result) -> dict[str, Any]:
    cells: dict[str, Any] = {"status": result.status}
    runs = {"": result.figures}
    for each in result.variants:
        cells |= {f"{each.name}: status": each.status, f"{each.name}: last day": each.last_day}
        runs[f"{each.name}: "] = each.figures
    for run, figures in runs.items():
        for figure in figures:
            name = f"{figure.quantity} ({figure.stratum})" if figure.stratum else figure.quantity
            cells |= {f"{run}{name}, {column}": value for column, value in asdict(figure).items()}
    for table, rows in result.tables.items():
        # The order of the reasons is only that in which a method met them.
        ordered = sorted(rows, key=itemgetter("kind", "use")) if table == "record_use" else rows
        for position, row in enumerate(ordered):
            cells |= {f"{table} row {position}, {column}": value for column, value in row.items()}
    return cells


def _is_close(was: float, now: float) -> bool:
    return math.isclose(was, now, rel_tol=TOLERANCE, abs_tol=1e-9)


def same_but_for_names(stored: Result, fresh: Result) -> bool:
    """Whether the estimates and warnings agree, whatever their strata are called.

    Errors and limits are left out, since random draws follow the order of the names.
    """

    def parts(result: Result) -> tuple[object, list[float]]:
        figures = sorted((f.quantity, f.value is None, f.value or 0.0) for f in result.figures)
        codes = {warning.code for warning in result.warnings}
        return (result.status, codes, [f[:2] for f in figures]), [f[2] for f in figures]

    (form, values), (new_form, new_values) = parts(stored), parts(fresh)
    return form == new_form and all(map(_is_close, values, new_values))


def is_same(stored: Result, fresh: Result, *, is_corrected: bool) -> bool:
    """Whether they have the same figures, tables and warnings, whatever the wording.

    An added quantity or table counts only if the method `is_corrected`, and the numbers
    that warnings quote only if it is not.
    """

    def form(result: Result) -> object:
        warnings = {
            (
                each.code,
                each.severity,
                *sorted(re.findall(r"\d+", "" if is_corrected else each.message)),
            )
            for each in result.warnings
        }
        tables = {name for name, rows in result.tables.items() if rows}
        return warnings, is_corrected and (tables, {figure.quantity for figure in result.figures})

    return form(stored) == form(fresh) and not any(differences(stored, fresh))


def differences(stored: Result, fresh: Result) -> Iterator[str]:
    """In words. A quantity or table that a later release has added is left out."""
    runs = (stored.figures, *(each.figures for each in stored.variants))
    known = {figure.quantity for figures in runs for figure in figures}
    comparable = replace(
        fresh,
        figures=[figure for figure in fresh.figures if figure.quantity in known],
        tables={name: rows for name, rows in fresh.tables.items() if name in stored.tables},
        variants=[
            replace(each, figures=[figure for figure in each.figures if figure.quantity in known])
            for each in fresh.variants
        ],
    )
    old, new = _cells(stored), _cells(comparable)
    for name in old | new:
        was, now = old.get(name), new.get(name)
        if isinstance(was, int | float) and isinstance(now, int | float):
            same = _is_close(was, now)
        else:
            same = was == now
        if not same:
            yield f"{name}: stored {was}, recomputed {now}"
