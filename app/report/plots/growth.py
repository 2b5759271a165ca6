"""Plots of a growth curve and the fish that it was fitted to."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import GREY, Plot, key

_MOST_POINTS = 1_000


def _scatter(ax: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    is_outlier = rows["outlier_chance"].astype(float) > 0.5
    for position, name, part in (
        (0, "recapture", rows[~is_outlier]),
        (1, "outlier", rows[is_outlier]),
    ):
        if len(part):
            shown = part.sample(min(len(part), _MOST_POINTS), random_state=0)
            style: dict[str, Any] = canvas.points(position) | {"markersize": 3, "alpha": 0.6}
            ax.plot(shown[x], shown[y], **style, label=key(name))


def fitted_growth(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame.assign(
        stratum=frame["stratum"].replace("", "all fish"),
        placed=frame["yearly_growth_cm"] + frame["increment_cm"] - frame["fitted_cm"],
    )
    is_thinned = frame["stratum"].value_counts().max() > _MOST_POINTS
    thinned = f" A panel shows a sample of {_MOST_POINTS:,} recaptures." if is_thinned else ""

    figure, facets, cut = canvas.facets(frame, ["stratum"])
    for ax, rows in facets:
        _scatter(ax, rows, "release_length_cm", "placed")
        ends = rows.sort_values("release_length_cm").iloc[[0, -1]]
        ax.plot(ends["release_length_cm"], ends["yearly_growth_cm"], "k_-", label=key("model"))
    canvas.name_axes(figure, "Length at release (cm)", "Growth in a year (cm)")
    canvas.legend(figure)
    caption = (
        "Growth in a year by length. The line reaches zero at the asymptotic length. Each "
        "recapture lies as far from it as its increment does from the fitted one."
    )
    yield Plot("growth-curve", caption + cut + thinned, figure)

    figure, facets, cut = canvas.facets(frame, ["stratum"])
    for ax, rows in facets:
        ax.axhline(0, color=GREY, linewidth=1)
        _scatter(ax, rows, "days_at_large", "residual")
    canvas.name_axes(figure, "Time at large (days)", "Residual (standard deviations)")
    canvas.legend(figure)
    caption = "Increments less those of the model. An even band around zero is a good fit."
    yield Plot("growth-residuals", caption + cut + thinned, figure)
