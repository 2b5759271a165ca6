"""Plots of gillnet selection."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import BLUE, VERMILION, Plot, key

_CURVE = ["experiment", "curve"]


def _residuals(cells: pd.DataFrame) -> Plot:
    figure, facets, cut = canvas.facets(cells, _CURVE)
    scale = (150 if len(facets) == 1 else 60) / (cells["residual"].abs().max() or 1)
    for ax, rows in facets:
        above, below = rows[rows["residual"] > 0], rows[rows["residual"] <= 0]
        for part, face, edge, name in (
            (above, BLUE, BLUE, "more than fitted"),
            (below, "none", VERMILION, "fewer than fitted"),
        ):
            size = scale * np.abs(part["residual"].to_numpy(float))
            ax.scatter(
                part["length_cm"], part["mesh_mm"], size, face, edgecolors=edge, label=key(name)
            )
        ax.margins(0.06, 0.15)
    canvas.name_axes(figure, "Length (cm)", "Mesh (mm)")
    canvas.legend(figure)
    caption = (
        "Deviance residuals, by area of circle; the largest is "
        f"{cells['residual'].abs().max():.1f}. A good curve leaves no pattern.{cut}"
    )
    return Plot("residuals", caption, figure)


def selection_curves(frame: pd.DataFrame) -> Iterator[Plot]:
    meshes = sorted(set(frame["mesh_mm"]))
    figure, facets, cut = canvas.facets(frame, _CURVE)
    for ax, rows in facets:
        for mesh, curve in rows.sort_values("length_cm").groupby("mesh_mm"):
            style = canvas.line(meshes.index(mesh))
            ax.plot(curve["length_cm"], curve["selection"], **style, label=key(f"{mesh:g} mm"))
        ax.set_ylim(0, 1.05)
    canvas.name_axes(figure, "Length (cm)", "Selection (1 at its best)")
    canvas.legend(figure)
    yield Plot("selection", f"The selection curve of each mesh.{cut}", figure)
    if len(cells := frame.dropna(subset="residual")):
        yield _residuals(cells)


def escapements(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame[frame["used"]]
    if frame.empty:
        return
    named = frame.assign(mesh=frame["mesh_mm"].map("{:g} mm".format))
    figure, facets, cut = canvas.facets(named, ["mesh"])
    for ax, rows in facets:
        lengths = rows["length_cm"]
        width = 0.85 * (lengths.sort_values().diff().min() if len(rows) > 1 else 1)
        ax.bar(lengths, rows["n_caught"], width, color=BLUE, label=key("caught"))
        escaped, caught = rows["n_escaped"].astype(float), rows["n_caught"]
        ax.bar(lengths, escaped, width, caught, color=canvas.colour(4), label=key("escaped"))
    canvas.name_axes(figure, "Length (cm)", "Fish")
    canvas.legend(figure)
    yield Plot("escapement", f"Fish that met each net, by length.{cut}", figure)
