"""Estimates with their intervals: across a study, and across the strata of one result."""

from collections.abc import Iterator, Sequence
from typing import Any

from tagledger.pipeline.result import Row
from tagledger.report.content import Entry, Study
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import BLUE, VERMILION, Plot, key, label

_MOST_ROWS = 40


def _dots(name: str, caption: str, rows: Sequence[Row], quantity: str, unit: str) -> Plot:
    """Rows have a `name`, a `value` and limits; an outside figure has no `status`."""
    if len(rows) > _MOST_ROWS:
        caption += f" Only the last {_MOST_ROWS} of {len(rows)} are drawn."
        rows = rows[-_MOST_ROWS:]
    figure, ax = canvas.category_rows([row["name"] for row in rows])
    values = [row["value"] for row in rows]
    limits = [row[end] for row in rows for end in ("lower", "upper") if row.get(end) is not None]
    # One wild limit must not squeeze every estimate into a corner.
    reach = 2 * max(map(abs, values)) or float("inf")
    left = max(min(0, *values, *limits), -reach)
    right = min(max([*values, *limits]), reach)
    right += 0.04 * (right - left) or 1
    for position, row in enumerate(rows):
        style: dict[str, Any] = {"marker": "o", "color": BLUE}
        if "status" not in row:
            style = {"marker": "D", "color": VERMILION, "label": key("outside figure")}
        elif row["status"] == "unreliable":
            style |= {"markerfacecolor": "white", "label": key("unreliable")}
        if row.get("lower") is not None or row.get("upper") is not None:
            lower = left if row["lower"] is None else max(row["lower"], left)
            upper = right if row["upper"] is None else min(row["upper"], right)
            ax.hlines(position, lower, upper, color=BLUE)
            if upper == right:
                goes_on = key("the interval goes on")
                ax.plot(right, position, ">", color=BLUE, clip_on=False, label=goes_on)
        ax.plot(row["value"], position, linestyle="none", clip_on=False, **style)
    ax.set_xlim(left, right)
    unit = unit or ("proportion" if max(values) < 1.5 else "")
    ax.set_xlabel(quantity.replace("_", " ").capitalize() + (f" ({unit})" if unit else ""))
    canvas.legend(figure)
    return Plot(name, caption, figure)


def across_study(study: Study) -> Iterator[Plot]:
    """Each headline quantity by season and analysis, with the outside figures for it."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for entry in study.entries:
        for row in entry.answer.leading(1):
            if row["stratum"] == "" and row["value"] is not None:
                named = row | {"name": label(row["season"], row["analysis"])}
                groups.setdefault((row["quantity"], row["unit"]), []).append(named)
    for row in study.outside_figures:
        named = row | {"name": label(row["season"], row["name"])}
        groups.get((row["quantity"], row["unit"]), []).append(named)
    for (quantity, unit), rows in groups.items():
        if len(rows) > 1:
            caption = "Estimates by season and analysis, with their 95% intervals."
            yield _dots(quantity, caption, sorted(rows, key=lambda r: r["season"]), quantity, unit)


def across_strata(entry: Entry) -> Iterator[Plot]:
    """Each leading quantity that has strata."""
    leading = [row for row in entry.answer.leading() if row["value"] is not None]
    for quantity, unit in canvas.in_order((row["quantity"], row["unit"]) for row in leading):
        rows = [
            row | {"name": label(row["stratum"] or "overall")}
            for row in leading
            if (row["quantity"], row["unit"]) == (quantity, unit)
        ]
        if len(rows) > 1 and any(row["lower"] is not None for row in rows):
            yield _dots(
                quantity, "Estimates by stratum, with their 95% intervals.", rows, quantity, unit
            )
