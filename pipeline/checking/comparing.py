"""How two results differ. Each function gives the difference in words, or "" if there is none."""

import math
from collections.abc import Collection

from tagledger.pipeline.results.result import Figure, Result

# Two searches for the same maximum end about so far apart.
_SAME = 1e-3


def figures_of(result: Result, quantities: Collection[str]) -> dict[tuple[str, str], Figure]:
    known = (f for f in result.figures if f.quantity in quantities and f.value is not None)
    return {(f.quantity, f.stratum): f for f in known}


def is_same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_SAME, abs_tol=1e-5)


def is_near(figure: Figure, value: float, n_errors: float) -> bool:
    """Within so many standard errors and 3%, or within 15% where the error is unknown."""
    error = figure.standard_error
    allowed = 0.15 * abs(value) if error is None else n_errors * error + 0.03 * abs(value)
    return abs((figure.value or 0.0) - value) <= allowed


def says(figure: Figure, expected: float | None) -> str:
    name = f"{figure.quantity} {figure.stratum}".strip()
    return f"{name} is {figure.value:.5g}, and not {expected:.5g}"


def difference(
    found: Result, expected: Result, quantities: Collection[str], n_errors: float = 0
) -> str:
    """With `n_errors`, the figures that both have need only be near. Else errors must agree too."""
    if found.has_figures != expected.has_figures:
        return f"only one has an estimate. {(expected if found.has_figures else found).messages}"
    ours, theirs = figures_of(found, quantities), figures_of(expected, quantities)
    if not n_errors and (odd := sorted(ours.keys() ^ theirs.keys())):
        return f"only one has {' '.join(odd[0])}"
    for key in (key for key in ours if key in theirs):
        one, other = ours[key], theirs[key]
        value = other.value or 0.0
        if not (is_near(one, value, n_errors) if n_errors else is_same(one.value, value)):
            return says(one, value)
        if not n_errors and not is_same(one.standard_error, other.standard_error):
            return f"the standard error of {' '.join(key)} moves"
    return ""


def n_accounted(result: Result, kind: str) -> float:
    rows = result.tables.get("record_use", [])
    return float(sum(row["n_rows"] for row in rows if row["kind"] == kind))
