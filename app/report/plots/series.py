"""A study's figures over its seasons."""

import math
from collections.abc import Sequence
from typing import Any

from tagledger.pipeline.results.result import Row
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import Plot, key

_MOST_NAMES, _MOST_TICKS = 8, 8


def over_seasons(rows: Sequence[Row], seasons: list[str], quantity: str, axis: str) -> Plot:
    """Rows have a `season`, a `series`, a `value` and limits; an outside figure has no `status`."""
    own = canvas.in_order(row["series"] for row in reversed(rows) if "status" in row)
    names = sorted(own[:_MOST_NAMES])
    cut = f" Only {len(names)} of {len(own)} analyses are drawn." if own[len(names) :] else ""
    outside = canvas.in_order(row["series"] for row in rows if "status" not in row)
    figure, (ax,) = canvas.panels(1, 2.6)
    # One wild limit must not squeeze every estimate into a corner.
    top = 2 * max(abs(row["value"]) for row in rows) or math.inf
    floor = 0 if min(row["value"] for row in rows) >= 0 else -top
    for position, name in enumerate(names):
        drawn = [row for row in rows if row["series"] == name and "status" in row]
        shift = (position - (len(names) - 1) / 2) * min(0.12, 0.6 / len(names))
        places = [seasons.index(row["season"]) + shift for row in drawn]
        style: dict[str, Any] = canvas.points(position)
        style |= {"linestyle": "-", "linewidth": 0.7}
        ax.plot(places, [row["value"] for row in drawn], **style, label=key(name))
        spans = [
            (
                x,
                floor if row["lower"] is None else max(row["lower"], floor),
                min(row["upper"] or top, top),
            )
            for x, row in zip(places, drawn, strict=True)
            if (row["lower"], row["upper"]) != (None, None)
        ]
        if spans:
            ax.vlines(*zip(*spans, strict=True), color=style["color"])
        if beyond := [x for x, _, upper in spans if upper == top]:
            ax.plot(beyond, [top] * len(beyond), "k^", ms=4, label=key("the interval goes on"))
        pairs = zip(places, drawn, strict=True)
        if weak := [(x, row["value"]) for x, row in pairs if row["status"] == "unreliable"]:
            ax.plot(*zip(*weak, strict=True), "ko", mfc="white", ms=7, label=key("unreliable"))
    for position, name in enumerate(outside):
        drawn = [row for row in rows if row["series"] == name and "status" not in row]
        places = [seasons.index(row["season"]) for row in drawn]
        values = [row["value"] for row in drawn]
        ax.plot(places, values, "k" + "x+1234"[position % 6], ms=8, label=key(name))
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
