"""Whether a model of movement fits: returns by time at large, for each pair of areas."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import Plot, key, label

_MOST_AREAS = 5


def returns_by_area(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame.fillna({"area": ""})
    origins, areas = sorted(set(frame["cohort"])), sorted(set(frame["area"]))
    is_cut = max(len(origins), len(areas)) > _MOST_AREAS
    origins, areas = origins[:_MOST_AREAS], areas[:_MOST_AREAS]
    figure = Figure((5.4, 2.2 + 0.9 * len(origins)), layout="constrained")
    axes = figure.subplots(len(origins), len(areas), sharex=True, sharey="row", squeeze=False)
    for row, origin in zip(axes, origins, strict=True):
        own = frame[frame["cohort"] == origin]
        for ax, area in zip(row, areas, strict=True):
            rows = own[own["area"] == area].sort_values("period")
            dots = {"ms": 4 if len(areas) == 1 else 2, "clip_on": False, "label": key("observed")}
            ax.plot(rows["period"], rows["observed"], "ko", **dots)
            ax.plot(rows["period"], rows["fitted"], **canvas.line(0), lw=1, label=key("model"))
            ax.set_yscale("symlog", linthresh=1, linscale=0.5)
            ax.set_ylim(0, max(2 * own[["observed", "fitted"]].to_numpy().max(), 10))
            ax.xaxis.set_major_locator(MaxNLocator(3 if len(areas) > 2 else 6, integer=True))
            ax.yaxis.set_major_formatter("{x:,.0f}")
            ax.tick_params(labelsize=8)
        if areas != [""]:
            row[0].set_ylabel(label(f"From {origin}", width=14))
    for ax, area in zip(axes[0], areas, strict=True):
        ax.set_title(label(area and f"In {area}", width=48 // len(areas)))
    unit = str(frame["period_unit"].iloc[0]).capitalize()
    canvas.name_axes(figure, unit, "Returns (fish, log scale)")
    canvas.legend(figure)
    cut = f" Only the first {_MOST_AREAS} areas are drawn." * is_cut
    caption = "Observed returns beside those of the model, by area of release and of recapture."
    yield Plot("returns", caption + cut, figure)
