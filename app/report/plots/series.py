"""Figures over time: a study's over its seasons, and a result's over its years or days."""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from matplotlib.axes import Axes

from tagledger.pipeline.estimators.common.quantity import Stratum
from tagledger.pipeline.results.result import Row
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import Plot, key

_MOST_NAMES, _MOST_TICKS, _MOST_LARGE_POINTS = 8, 8, 30
_YEARS = ("year", "recapture_year", "catch_year", "release_year", "year_class", "period")


def year_column(stratum: Stratum) -> str | None:
    """The name of the stratum's year, if it has one."""
    return next((name for name in _YEARS if _span(stratum.get(name))), None)


def _span(year: object) -> tuple[int, int] | None:
    """The first and last of a year, or of a span of years.

    >>> _span(2010), _span("2010-2014"), _span("2010/11"), _span("unknown")
    ((2010, 2010), (2010, 2014), (2010, 2010), None)
    """
    found = re.fullmatch(r"(\d{4})(?:/\d\d|(?:-| to )(\d{4}))?", str(year))
    return (int(found[1]), int(found[2] or found[1])) if found else None


def _estimates(ax: Axes, rows: Sequence[Row]) -> str:
    """Each `series` along `x`, with its limits. Returns a sentence if some had to be left out."""
    every = canvas.in_order(row["series"] for row in reversed(rows))
    names = sorted(every[:_MOST_NAMES])
    # One wild limit must not squeeze every estimate into a corner.
    top = 2 * max(abs(row["value"]) for row in rows) or math.inf
    floor = 0 if min(row["value"] for row in rows) >= 0 else -top
    beyond, weak = [], []
    for position, name in enumerate(names):
        shift = (position - (len(names) - 1) / 2) * min(0.12, 0.6 / len(names))
        style: dict[str, Any] = canvas.points(position)
        colour, trace, reached = style["color"], [], math.inf
        own = sorted((row for row in rows if row["series"] == name), key=lambda row: row["x"])
        for row in own:
            x, value, half = row["x"] + shift, row["value"], row.get("half_span", 0)
            # A line across a gap would pass for estimates.
            trace += [(x, math.nan)] * (row["x"] - half > reached + 1) + [(x, value)]
            reached = row["x"] + half
            if half:
                ax.hlines(value, x - half, x + half, color=colour)
            if (row["lower"], row["upper"]) != (None, None):
                lower = floor if row["lower"] is None else max(row["lower"], floor)
                upper = top if row["upper"] is None else min(row["upper"], top)
                ax.vlines(x, lower, upper, color=colour)
                if upper == top:
                    beyond.append(x)
            if row["status"] == "unreliable":
                weak.append((x, value))
        is_joined = not any(row.get("half_span") for row in own)
        style |= {"linestyle": "-" if is_joined else "none", "linewidth": 0.7}
        ax.plot(*zip(*trace, strict=True), **style, label=key(name) if name else None)
    if beyond:
        ax.plot(beyond, [top] * len(beyond), "k^", ms=4, label=key("the interval goes on"))
    if weak:
        ax.plot(*zip(*weak, strict=True), "ko", mfc="white", ms=7, label=key("unreliable"))
    return f" Only {len(names)} of {len(every)} series are drawn." if every[len(names) :] else ""


def over_years(rows: Sequence[Row], column: str, quantity: str, axis: str) -> Plot:
    """Rows have the `values` of their strata. One that has no year holds for all of them."""
    figure, (ax,) = canvas.panels(1, 2.8)
    yearly: list[Row] = []
    levels = []
    for row in rows:
        if span := _span(row["values"].get(column)):
            rest = (part for part in row["stratum"].split(" / ") if _span(part) != span)
            place = {"x": sum(span) / 2, "half_span": (span[1] - span[0]) / 2}
            name = " / ".join(rest) if len(row["values"]) > 1 else ""
            yearly.append(row | place | {"series": name})
        else:
            levels.append(row)
    cut = _estimates(ax, yearly)
    for position, row in enumerate(levels[:_MOST_NAMES]):
        style = canvas.line(position + 1) | {"linewidth": 1}
        ax.axhline(row["value"], **style, label=key(row["stratum"] or "overall"))
    if levels[_MOST_NAMES:]:
        cut += f" Only {_MOST_NAMES} of {len(levels)} figures without a year are drawn."
    canvas.whole_numbers(ax, _MOST_TICKS)
    ax.set_xlim(ax.dataLim.x0 - 0.5, ax.dataLim.x1 + 0.5)
    ax.set(xlabel=canvas.axis_name(column), ylabel=canvas.label(axis, width=36))
    ax.set_ylim(min(0, ax.dataLim.y0), None)
    canvas.legend(figure)
    return Plot(quantity, f"Estimates by year, with their 95% intervals.{cut}", figure)


def days_of(stratum: Stratum) -> list[int]:
    """The ordinals of the first and last day of the stratum's period, if it is named by dates."""
    found = re.fullmatch(r"(\d{4}-\d\d-\d\d)(?: to (\d{4}-\d\d-\d\d))?", str(stratum.get("period")))
    return (
        [date.fromisoformat(day or found[1]).toordinal() for day in found.groups()] if found else []
    )


def over_days(rows: Sequence[Row], quantity: str, axis: str) -> Plot:
    """Rows have the `values` of their strata, each with a period that is named by its dates."""
    spans = [days_of(row["values"]) for row in rows]
    start, step = min(spans)[0], max(last - first + 1 for first, last in spans)
    placed = [
        row | {"x": (first - start) / step, "series": " / ".join(rest)}
        for row, (first, _) in zip(rows, spans, strict=True)
        for rest in [(p for p in row["stratum"].split(" / ") if p != row["values"]["period"])]
    ]
    figure, (ax,) = canvas.panels(1, 2.8)
    cut = _estimates(ax, placed)
    for line in ax.lines if len(rows) > _MOST_LARGE_POINTS else ():
        line.set_markersize(line.get_markersize() / 2)
    canvas.whole_numbers(ax, 4)
    ax.xaxis.set_major_formatter(lambda x, _: str(date.fromordinal(start + round(x * step))))
    ax.set(xlabel="First day of the period", ylabel=canvas.label(axis, width=36))
    ax.set_ylim(min(0, ax.dataLim.y0), None)
    canvas.legend(figure)
    return Plot(quantity, f"Estimates by period, with their 95% intervals.{cut}", figure)


def over_seasons(rows: Sequence[Row], seasons: list[str], quantity: str, axis: str) -> Plot:
    """Rows have a `season`, a `series`, a `value` and limits; an outside figure has no `status`."""
    rows = [row | {"x": seasons.index(row["season"])} for row in rows]
    figure, (ax,) = canvas.panels(1, 2.8)
    cut = _estimates(ax, [row for row in rows if "status" in row])
    outside = canvas.in_order(row["series"] for row in rows if "status" not in row)
    for position, name in enumerate(outside):
        drawn = [(r["x"], r["value"]) for r in rows if r["series"] == name and "status" not in r]
        ax.plot(*zip(*drawn, strict=True), "k" + "x+1234"[position % 6], ms=8, label=key(name))
    step = math.ceil(len(seasons) / _MOST_TICKS)
    ticks = range((len(seasons) - 1) % step, len(seasons), step)
    ax.set_xticks(ticks, [canvas.label(seasons[i], width=9) for i in ticks])
    ax.set(xlim=(-0.5, len(seasons) - 0.5), xlabel="Season", ylabel=axis)
    ax.set_ylim(min(0, ax.dataLim.y0), None)
    canvas.legend(figure)
    caption = (
        "Estimates by season, with their 95% intervals."
        + " Crosses are outside figures." * bool(outside)
    )
    return Plot(quantity, caption + cut, figure)
