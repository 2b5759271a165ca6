"""A map of where fish were released and recaptured."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.results.result import Row
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import Plot, key

_LEAST_DEGREES, _CELLS_ACROSS, _SHAPE = 1.0, 70, 1.45
_LABELS_ACROSS = 25
_AXES = ["longitude", "latitude"]


@cache
def _land() -> list[Floats]:
    with files("tagledger.report").joinpath("coastline.npz").open("rb") as stream:
        stored = np.load(stream)
        return np.split(stored["hundredths"] / 100, stored["lengths"].cumsum()[:-1])


def _in_one_piece(longitudes: "pd.Series[float]") -> "pd.Series[float]":
    """Cut the globe in the widest gap between the positions, which may span the date line."""
    known = np.unique(longitudes)
    west = known[(np.diff(known, append=known[0] + 360).argmax() + 1) % len(known)]
    return longitudes.where(longitudes >= west, longitudes + 360)


def _coast(view: Bbox) -> Iterator[Floats]:
    near = view.padded(0.05 * view.width)
    for ring in (ring + np.array([turn, 0]) for turn in (-360, 0, 360) for ring in _land()):
        if near.overlaps(Bbox(np.array([ring.min(axis=0), ring.max(axis=0)]))):
            yield from map(np.asarray, Path(ring).clip_to_bbox(near).to_polygons())


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):.6g}°{sides[int(value < 0)] * bool(value % 180)}"


def _chart(frame: pd.DataFrame, margin: float) -> tuple[Figure, Axes, Floats]:
    """An empty map around the positions, and its size in degrees. It may shift longitudes."""
    frame["longitude"] = _in_one_piece(frame["longitude"])
    low, high = frame[_AXES].min().to_numpy(), frame[_AXES].max().to_numpy()
    middle, (across, up) = (low + high) / 2, margin * (high - low)
    squeeze = max(np.cos(np.radians(middle[1])), 0.15)
    up = min(max(up, across * squeeze / _SHAPE, _LEAST_DEGREES), 180)
    half = np.array([min(up * _SHAPE / squeeze, 380), up]) / 2
    half[0] = max(half[0], across / 2)
    view = Bbox(np.array([middle - half, middle + half]))

    figure, (ax,) = canvas.panels(1, 3.6)
    ax.add_collection(PolyCollection(list(_coast(view)), fc="#e9e6dd", ec="#8A9299", lw=0.5))
    ax.set(xlim=view.intervalx, ylim=view.intervaly.clip(-90, 90), aspect=1 / squeeze)
    ax.spines[:].set_visible(True)
    ax.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW"))
    ax.yaxis.set_major_formatter(lambda y, _: _degrees(y, "NS"))
    return figure, ax, 2 * half


def journey(stops: list[Row]) -> Iterator[Plot]:
    """One fish's positions in order, each marked with its `number`. The release has number 0.

    It has no words, so that it suits a letter in any language.
    """
    frame = pd.DataFrame(stops, columns=["number", *_AXES]).dropna().astype(float)
    if frame.empty:
        return
    figure, ax, size = _chart(frame, margin=2.2)
    ax.plot(frame["longitude"], frame["latitude"], color=canvas.GREY, linestyle="--")
    for is_release, own in frame.groupby(frame["number"] == 0, sort=False):
        mark, colour, across = ("o", canvas.BLUE, 12) if is_release else ("^", canvas.VERMILION, 8)
        ax.plot(own["longitude"], own["latitude"], mark, color=colour, markersize=across)
    caught = frame[frame["number"] > 0]
    cells = caught[_AXES].div(size / _LABELS_ACROSS).round()
    for _, own in caught.groupby([cells[name] for name in _AXES]):
        numbers = [f"{number:.0f}" for number in own["number"]]
        place = own["longitude"].mean(), own["latitude"].mean()
        text = ", ".join(numbers if len(numbers) < 5 else [numbers[0], "…", numbers[-1]])
        ax.annotate(text, place, xytext=(8, 6), textcoords="offset points", weight="bold")
    yield Plot("journey", "", figure)


def positions(rows: list[Row]) -> Iterator[Plot]:
    """Rows have a `kind`, a `latitude` and `longitude`, and the `n_fish` there."""
    if not rows:
        return
    frame = pd.DataFrame(rows).astype({"latitude": float, "longitude": float, "n_fish": float})
    figure, ax, size = _chart(frame, margin=1.15)
    cells = frame[_AXES].div(size / _CELLS_ACROSS).round()
    merged = frame.groupby([frame["kind"], *(cells[name].rename(name[:3]) for name in _AXES)]).agg(
        {"longitude": "mean", "latitude": "mean", "n_fish": "sum"}
    )
    most = merged["n_fish"].max() or 1
    for position, kind in enumerate(("releases", "recaptures")):
        if len(own := merged[merged.index.get_level_values(0) == kind]):
            ax.scatter(
                own["longitude"],
                own["latitude"],
                s=10 + 130 * own["n_fish"] / most,
                color=canvas.colour(position),
                marker="o^"[position],
                alpha=0.7,
                linewidths=0,
                label=key(f"{kind}: {own['n_fish'].sum():,.0f} fish"),
            )
    canvas.legend(figure)
    caption = (
        "The records that have a position, as they stand today. A larger mark is more fish. The "
        "coast is from Natural Earth, and is good to a few kilometres."
    )
    yield Plot("map", caption, figure)
