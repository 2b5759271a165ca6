"""Where two results differ by more than a computer's rounding."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from tagledger.pipeline.result import Result

# Another processor or numerical library stops an optimiser at a slightly different point.
TOLERANCE = 1e-6


def _cells(result: Result) -> dict[str, Any]:
    cells: dict[str, Any] = {"status": result.status}
    for figure in result.figures:
        name = f"{figure.quantity} ({figure.stratum})" if figure.stratum else figure.quantity
        cells |= {f"{name}, {column}": value for column, value in asdict(figure).items()}
    for table, rows in result.tables.items():
        for position, row in enumerate(rows):
            cells |= {f"{table} row {position}, {column}": value for column, value in row.items()}
    return cells


def differences(stored: Result, fresh: Result) -> Iterator[str]:
    """In words. A quantity or table that a later release has added is left out."""
    known = {figure.quantity for figure in stored.figures}
    comparable = replace(
        fresh,
        figures=[figure for figure in fresh.figures if figure.quantity in known],
        tables={name: rows for name, rows in fresh.tables.items() if name in stored.tables},
    )
    old, new = _cells(stored), _cells(comparable)
    for name in old | new:
        was, now = old.get(name), new.get(name)
        if isinstance(was, int | float) and isinstance(now, int | float):
            same = math.isclose(was, now, rel_tol=TOLERANCE, abs_tol=1e-9)
        else:
            same = was == now
        if not same:
            yield f"{name}: stored {was}, recomputed {now}"
