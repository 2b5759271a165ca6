"""Estimates with their intervals: across a study, and across the strata of one result."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import zip_longest
from typing import Any, Protocol

from tagledger.pipeline.audit.summary import Answer
from tagledger.pipeline.results.result import Result, Row
from tagledger.report.content import Entry, Study
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import BLUE, VERMILION, Plot, key, label
from tagledger.report.plots.series import days_of, over_days, over_seasons, over_years, year_column

_MOST_ROWS = 40


class Drawn(Protocol):
    """A result with its figures as rows, whether it is stored or only tried."""

    @property
    def answer(self) -> Answer: ...
    @property
    def result(self) -> Result: ...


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
    ax.set_xlabel(canvas.axis_name(quantity, unit))
    canvas.legend(figure)
    return Plot(name, caption, figure)


def across_study(study: Study, first: Entry) -> Iterator[tuple[bool, Plot]]:
    """Each headline quantity with its outside figures, and whether it is a series over seasons.

    The quantity of the result `first` comes first.
    """
    groups: dict[tuple[str, str], list[Row]] = {
        (first.headline["quantity"], first.headline["unit"]): []
    }
    for entry in study.entries:
        for row in entry.answer.leading(1):
            if row["stratum"] == "" and row["value"] is not None:
                named = row | {"series": row["analysis"]}
                groups.setdefault((row["quantity"], row["unit"]), []).append(named)
    for row in study.outside_figures:
        if rows := groups.get((row["quantity"], row["unit"])):
            rows.append(row | {"series": row["name"]})
    for (quantity, unit), found in groups.items():
        rows = sorted(found, key=lambda row: row["season"])
        if len(seasons := {row["season"] for row in rows}) > 1:
            every = sorted({*seasons, *study.seasons})
            yield True, over_seasons(rows, every, quantity, canvas.axis_name(quantity, unit))
        elif len(rows) > 1:
            caption = f"Estimates of {rows[0]['season']} by analysis, with their 95% intervals."
            rows = [row | {"name": label(row["series"])} for row in rows]
            yield False, _dots(quantity, caption, rows, quantity, unit)


def of_quantity(entries: Sequence[Drawn], quantity: str) -> Iterator[Plot]:
    """One quantity of an analysis: over its seasons, over its years, or else by stratum."""
    found: list[Row] = [
        entry.answer.rows[0]
        | asdict(figure)
        | {"values": term.values if term else {}, "series": figure.stratum}
        for entry in entries
        for figure, term in zip_longest(entry.result.figures, entry.result.terms)
        if figure.quantity == quantity and figure.value is not None
    ]
    for unit in canvas.in_order(row["unit"] for row in found):
        rows = [row for row in found if row["unit"] == unit]
        axis = canvas.axis_name(quantity, unit)
        if len(entries) > 1:
            yield over_seasons(rows, [e.answer["season"] for e in entries], quantity, axis)
        elif column := next(filter(None, (year_column(row["values"]) for row in rows)), None):
            yield over_years(rows, column, quantity, axis)
        elif all(days_of(row["values"]) for row in rows):
            yield over_days(rows, quantity, axis)
        else:
            rows.sort(key=lambda row: row["stratum"] != "")
            rows = [row | {"name": label(row["stratum"] or "overall")} for row in rows]
            yield _dots(quantity, "Estimates with their 95% intervals.", rows, quantity, unit)


def across_strata(entry: Drawn) -> Iterator[Plot]:
    """Each leading quantity that has strata."""
    leading = [row for row in entry.answer.leading() if row["value"] is not None]
    for quantity in canvas.in_order(row["quantity"] for row in leading):
        rows = [row for row in leading if row["quantity"] == quantity]
        if len(rows) > 1 and any(row["lower"] is not None for row in rows):
            yield from of_quantity([entry], quantity)
