"""Plots of where tagged fish went, and how they grew."""

from collections.abc import Iterator

import pandas as pd

from tagledger.pipeline.audit.summary import number
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import GREY, Plot, key

_MOST_CELLS = 30
# One more than is drawn, so that the caption says that there are more.
_DRAWN = slice(_MOST_CELLS + 1)


def _grid(
    name: str, caption: str, shades: pd.DataFrame, texts: pd.DataFrame, words: tuple[str, str, str]
) -> Plot:
    """`words` name the columns, the rows and the shading."""
    if max(shades.shape) > _MOST_CELLS:
        caption += f" Only the first {_MOST_CELLS} rows and columns are drawn."
        shades, texts = (table.iloc[:_MOST_CELLS, :_MOST_CELLS] for table in (shades, texts))
    figure, (ax,) = canvas.panels(1, max(2.6, 0.9 + 0.34 * len(shades)))
    mesh = canvas.heat_map(ax, shades, texts)
    ax.set(xlabel=words[0], ylabel=words[1])
    figure.colorbar(mesh, label=words[2])
    return Plot(name, caption, figure)


def movements(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame.fillna({"release_area": "unknown", "area": "unknown"})
    areas = canvas.in_order([*frame["release_area"], *frame["area"]])
    areas.sort(key=lambda area: area == "unknown")
    origins = set(frame["release_area"])
    rows, areas = [area for area in areas if area in origins][_DRAWN], areas[_DRAWN]
    frame = frame[frame["release_area"].isin(rows)]
    cells = frame.groupby(["release_area", "area"])[["share", "n_recaptured"]].sum(min_count=1)
    shares, counts = (cells[c].astype(float).unstack().reindex(rows, columns=areas) for c in cells)
    words = "Area of recapture", "Area of release", "Share of the row (%)"
    caption = "Recaptures by area. The numbers are fish; those on the diagonal stayed."
    yield _grid("movement", caption, 100 * shares, counts.map(number), words)


def tag_densities(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame.fillna({"period": "all", "area": "all"})
    areas = canvas.in_order(frame["area"])[_DRAWN]
    periods = sorted(set(frame["period"]))
    frame = frame[frame["period"].isin(periods[-_MOST_CELLS:])]
    table = frame.groupby(["area", "period"])["tags_per_1000"].first().astype(float).unstack()
    table = table.reindex(areas)
    texts = table.map("{:.3g}".format, na_action="ignore")
    caption = "Tag density by period and area. Evenly mixed tags give one shade."
    caption += f" Only the last {_MOST_CELLS} periods are drawn." * (len(periods) > _MOST_CELLS)
    yield _grid("density", caption, table, texts, ("Period", "Area", "Tags per 1,000 fish"))


def displacements(frame: pd.DataFrame) -> Iterator[Plot]:
    rows = frame[frame["direction"].isna() & frame["min_days_at_large"].notna()]
    if rows.empty:
        return
    ends = zip(rows["min_days_at_large"], rows["max_days_at_large"], strict=True)
    names = [f"{a:.0f} or more" if pd.isna(b) else f"{a:.0f} to {b:.0f}" for a, b in ends]
    figure, ax = canvas.category_rows(names)
    spread = rows["sd_distance_km"].astype(float)
    ax.errorbar(rows["mean_distance_km"], range(len(rows)), xerr=spread, **canvas.points(0))
    ax.set(xlabel="Distance (km)", ylabel="Days at large", xlim=(0, None))
    yield Plot("distance", "Mean distance moved, with one standard deviation.", figure)


def growth_increments(frame: pd.DataFrame) -> Iterator[Plot]:
    classes = frame[frame["min_days_at_large"].notna()]
    rows = (classes if len(classes) else frame).dropna(
        subset=["mean_days_at_large", "increment_cm"]
    )
    if rows.empty:
        return
    figure, (ax,) = canvas.panels()
    ax.axhline(0, color=GREY, linewidth=0.8)
    days, increments = rows["mean_days_at_large"], rows["increment_cm"]
    ax.plot(days, increments, **canvas.points(0), label=key("mean, with its 95% interval"))
    ax.vlines(days, rows["lower"].astype(float), rows["upper"].astype(float), color=canvas.BLUE)
    ax.set(xlabel="Mean time at large (days)", ylabel="Change in length (cm)", xlim=(0, None))
    canvas.legend(figure)
    yield Plot("growth", "Growth between release and recapture.", figure)
