"""The look of every plot, and the few shapes that they are made of."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's colours, which stay apart under colour blindness. Shapes repeat the message.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#8A9299"
_COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_LINES = ("-", "--", "-.", ":")
_WIDTH, _DPI = 5.4, 200
_MOST_PANELS, _MOST_KEYS = 12, 16
_LEGEND_SHARE = 0.22
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.labelspacing": 0.25,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.4,
    "legend.borderpad": 0.1,
    "lines.markersize": 5,
    "svg.fonttype": "none",
    "svg.hashsalt": "tagledger",
    # A name with dollar signs is a name, not a formula.
    "text.parse_math": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        # A plot is kept for other readers, so it owes nothing to one user's matplotlibrc.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # The reader's browser sets the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@dataclass(frozen=True, slots=True)
class Plot:
    name: str
    caption: str
    figure: Figure

    def image(self, image_format: str) -> bytes:
        buffer = io.BytesIO()
        if image_format == "svg":
            # savefig would draw it twice, the first time only for its layout.
            self.figure.set_dpi(_DPI)
            canvas: Any = FigureCanvasSVG(self.figure)
            canvas.print_svg(buffer, metadata={"Date": None, "Creator": None})
        else:
            self.figure.savefig(buffer, format=image_format, dpi=_DPI)
        return buffer.getvalue()


def axis_name(quantity: str, unit: str = "") -> str:
    return quantity.replace("_", " ").capitalize() + (f" ({unit})" if unit else "")


def label(*parts: object, width: int = 26) -> str:
    """Names joined, wrapped and cut to fit, and free of what XML cannot hold."""
    words = (f"{p:g}" if isinstance(p, float) else str(p) for p in parts if is_given(p))
    text = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", ", ".join(words))
    return textwrap.fill(text, width, max_lines=2, placeholder="…", break_on_hyphens=False)


def is_given(value: Any) -> bool:
    return bool(pd.notna(value)) and value != ""


def colour(position: int) -> str:
    return _COLOURS[position % len(_COLOURS)]


def points(position: int) -> dict[str, Any]:
    return {
        "color": colour(position),
        "marker": _MARKERS[position % 8],
        "linestyle": "none",
        "clip_on": False,
    }


def line(position: int) -> dict[str, Any]:
    return {"color": colour(position), "linestyle": _LINES[position % 4]}


def _separated(value: float, position: int) -> str:
    return f"{value / 1e6:,.4g}M" if abs(value) >= 1e6 else f"{value:,.6g}"


def panels(count: int = 1, height: float = 3.0, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure with this many panels, two to a row, each `height` inches high."""
    n_columns = min(count, 2)
    n_rows = math.ceil(count / n_columns)
    figure = Figure((_WIDTH, height * n_rows + 0.4), layout="constrained")
    axes = list(figure.subplots(n_rows, n_columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[:count]:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(5 if count == 1 else 4, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_separated))
    return figure, axes[:count]


def newest(cohorts: Sequence[object], most: int) -> list[int]:
    """The positions of the latest cohorts: by the years in their names, or else by their order.

    >>> newest(["female / 2020", "female / 2021", "male / 2020", "male / 2021"], 2)
    [1, 3]
    """
    years = [re.findall(r"(?<!\d)(?:18|19|20)\d\d(?!\d)", str(name))[-1:] for name in cohorts]
    return sorted(sorted(range(len(years)), key=lambda i: all(years) and years[i])[-most:])


def facets(
    frame: pd.DataFrame, keys: list[str], height: float = 1.9
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]], str]:
    """A panel for each group, and a sentence for the caption if some had to be left out."""
    titled = [key for key in keys if frame[key].nunique(dropna=False) > 1] or keys
    groups = list(frame.groupby(titled, dropna=False, sort=False))
    shown, which = groups[:_MOST_PANELS], "first"
    if "cohort" in titled:
        latest = newest([rows["cohort"].iloc[0] for _, rows in groups], _MOST_PANELS)
        shown, which = [groups[i] for i in latest], "newest"
    figure, axes = panels(len(shown), 3.0 if len(shown) == 1 else height)
    for ax, (key, _) in zip(axes, shown, strict=True):
        ax.set_title(label(*key, width=26))
    cut = f" Only the {which} {len(shown)} of {len(groups)} are drawn." * (len(shown) < len(groups))
    return figure, [(ax, rows) for ax, (_, rows) in zip(axes, shown, strict=True)], cut


def name_axes(figure: Figure, x: str, y: str) -> None:
    """Name the axes of a single panel, or those that several share."""
    if len(figure.axes) == 1:
        figure.axes[0].set(xlabel=x, ylabel=y)
    else:
        figure.supxlabel(x, fontsize=10)
        figure.supylabel(y, fontsize=10)


def whole_numbers(ax: Axes, most: int = 5) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")


def legend(figure: Figure) -> None:
    """One legend above the panels, of everything that has a label."""
    drawn: Iterator[Any] = (
        a for ax in figure.axes for a in (*ax.lines, *ax.collections, *ax.containers)
    )
    # Labels of our own end in a space, which tells them from the library's "_child0".
    found = {text.strip("_"): a for a in drawn if (text := str(a.get_label())).endswith(" ")}
    if not found:
        return
    handles, names = list(found.values())[:_MOST_KEYS], list(found)[:_MOST_KEYS]
    for n_columns in range(min(len(names), 5), 0, -1):
        box = figure.legend(handles, names, loc="outside upper center", ncols=n_columns)
        width, height = (side / figure.dpi for side in box.get_window_extent().size)
        if width < figure.get_figwidth() - 0.1 or n_columns == 1:
            break
        box.remove()
    # The panels keep their room, and the legend no more than its share.
    figure.set_figheight(max(figure.get_figheight() + height - 0.3, height / _LEGEND_SHARE))


def key(*parts: object) -> str:
    """A label for the legend."""
    return f"{label(*parts, width=48)} "


def category_rows(names: Sequence[str]) -> tuple[Figure, Axes]:
    """A panel with a named row for each category, the first on top."""
    n_lines = max(name.count("\n") + 1 for name in names)
    figure, (ax,) = panels(1, 0.5 + len(names) * (0.08 + 0.13 * n_lines))
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.grid(axis="x", color="#e6e9eb")
    ax.set_axisbelow(True)
    return figure, ax


def heat_map(ax: Axes, shades: pd.DataFrame, texts: pd.DataFrame, most: float | None = None) -> Any:
    """Cells shaded from zero up, each with its text where there is room."""
    values = shades.to_numpy(float)
    top = most or float(np.nanmax(values, initial=0)) or 1
    mesh = ax.pcolormesh(values, cmap="Blues", vmin=0, vmax=top, edgecolors="white")
    n_rows, n_columns = values.shape
    across = [label(name, width=14) for name in shades.columns]
    slanted = sum(len(name) + 1 for name in across) > 36
    turn: dict[str, Any] = (
        {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    )
    ax.set_xticks(np.arange(n_columns) + 0.5, across, **turn)
    ax.set_yticks(np.arange(n_rows) + 0.5, [label(name, width=16) for name in shades.index])
    ax.set_ylim(n_rows, 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    for (row, column), text in np.ndenumerate(texts.to_numpy()) if n_columns <= 12 else ():
        if is_given(text):
            ink = "white" if values[row, column] > 0.55 * top else "black"
            ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=ink, size=9)
    return mesh


def in_order(values: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(values))
