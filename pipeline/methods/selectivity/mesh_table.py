"""Catches of nets of several meshes, as an array of experiments by lengths by meshes."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from tagledger.pipeline.analyses.options import Options
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.text import listing
from tagledger.pipeline.toml_types import Names, Number, Positive

if TYPE_CHECKING:
    from tagledger.pipeline.analyses.context import Context

# Lengths are compared in whole micrometres, so that 60.3 never falls short of a class at 60.3.
_TICKS_PER_CM = 10_000


def _in_order(span: list[float]) -> list[float]:
    if span[0] > span[1]:
        raise ValueError("Give the shorter length first")
    return span


LengthSpan = Annotated[
    list[Annotated[Number, Field(ge=0, le=10_000)]],
    Field(min_length=2, max_length=2),
    AfterValidator(_in_order),
]


class MeshOptions(Options):
    """Options of a method that fits selection curves."""

    experiment: Names | None = Field(None, description="Only these experiments.")
    lengths: LengthSpan | None = Field(
        None, description="[first, last] length to fit, in cm, both included. By default all."
    )
    bin_cm: Annotated[Positive, Field(ge=0.001, le=10_000)] | None = Field(
        None,
        description="Width of the length classes, counted from the first length. By default "
        "each recorded length is a class.",
    )


def in_span(lengths: Floats, span: list[float] | None) -> NDArray[np.bool_]:
    """Which lengths lie in [first, last]. All do if there is no span."""
    first, last = span or (0, np.inf)
    return (lengths >= first) & (lengths <= last)


def mesh_names(meshes: Floats | list[float]) -> str:
    return listing([f"{mesh:g}" for mesh in meshes], most=20)


@dataclass(frozen=True, slots=True, kw_only=True)
class MeshTable:
    """`counts` is experiments by lengths by meshes, and `effort` experiments by meshes.

    A count says nothing where `fished` is false. Lengths and meshes ascend. An experiment's name
    is None when it is the only one.
    """

    experiments: list[str | None]
    lengths: Floats
    meshes: Floats
    counts: Floats
    effort: Floats

    @property
    def fished(self) -> NDArray[np.bool_]:
        return self.effort > 0

    def require_two_meshes(self) -> None:
        if len(self.meshes) < 2:
            raise NotEstimableError(f"Only the {self.meshes[0]:g} mm net was fished; it takes two.")

    def position(self, mesh: float) -> int:
        if mesh not in self.meshes:
            raise NotEstimableError(
                f"No net of {mesh:g} mm was fished. The meshes are {mesh_names(self.meshes)}."
            )
        return int(np.searchsorted(self.meshes, mesh))

    def classes(self, span: list[float] | None, bin_cm: float | None) -> tuple["MeshTable", Floats]:
        """The table in length classes, and the class of each of its lengths (NaN outside `span`).

        A class stands at the middle of the lengths that it could hold at the precision of the
        records: 60 and 61 cm make a class at 60.5, and 60.0 to 61.9 cm one at 60.95.
        """
        inside = in_span(self.lengths, span)
        if not inside.any():
            raise NotEstimableError(
                "No fish has a length in the range asked for. The records run from "
                f"{self.lengths[0]:g} to {self.lengths[-1]:g} cm."
            )
        centres = self.lengths if bin_cm is None else _centres(self.lengths, span, bin_cm)
        lengths, index = np.unique(centres[inside], return_inverse=True)
        counts = np.zeros((len(self.experiments), len(lengths), len(self.meshes)))
        np.add.at(counts.swapaxes(0, 1), index, self.counts[:, inside].swapaxes(0, 1))
        return replace(self, lengths=lengths, counts=counts), np.where(inside, centres, np.nan)


def _centres(lengths: Floats, span: list[float] | None, bin_cm: float) -> Floats:
    ticks = np.round(lengths * _TICKS_PER_CM).astype(np.int64)
    width = round(bin_cm * _TICKS_PER_CM)
    step = int(np.gcd.reduce(ticks - ticks[0])) or 1
    first, last = (round(end * _TICKS_PER_CM) for end in span or (lengths[0], lengths[-1]))
    start = first + (ticks - first) // width * width
    end = np.minimum(start + width - 1, last)
    shortest, longest = start + (ticks[0] - start) % step, end - (end - ticks[0]) % step
    return np.asarray((shortest + longest) / (2 * _TICKS_PER_CM), dtype=np.float64)


def read_mesh_table(context: "Context", experiment: list[str] | None = None) -> MeshTable:
    """The mesh catches as recorded. Each season's experiments are its own, whatever their names.

    A mesh with no rows in an experiment, or with effort 0, was not fished there. A mesh that was
    fished caught nothing at the lengths for which it has no row.
    """
    by = ["season", "experiment", "mesh_mm", "effort", "length_cm"]
    rows = context.totals("mesh_catches", by, {"experiment": experiment})
    chosen = f" of experiment {listing(experiment)}" if experiment else ""
    if not rows["n_caught"].sum():
        raise NotEstimableError(f"There are no fish in the mesh catches{chosen}.")
    rows["experiment"] = rows["experiment"].fillna("")
    nets = rows[by[:4]].drop_duplicates().sort_values(by[:4])
    if len(clashes := nets[nets.duplicated(by[:3])]):
        season, name, mesh = clashes.iloc[0][by[:3]]
        same = (nets["season"] == season) & (nets["experiment"] == name) & (nets["mesh_mm"] == mesh)
        raise NotEstimableError(
            f"The {mesh:g} mm net of {f'experiment {name} in ' if name else ''}season {season} has "
            f"several values of effort ({listing([f'{e:g}' for e in nets.loc[same, 'effort']])}). "
            "Give the mesh's total effort on each of its rows, where a blank counts as 1, or name "
            "each set in the column experiment."
        )

    rows = rows[rows["effort"] > 0]
    keys = list(zip(rows["season"], rows["experiment"], strict=True))
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    trial = np.array([places[key] for key in keys])
    lengths, length = np.unique(rows["length_cm"].to_numpy(float), return_inverse=True)
    meshes, net = np.unique(rows["mesh_mm"].to_numpy(float), return_inverse=True)
    counts = np.zeros((len(places), len(lengths), len(meshes)))
    effort = np.zeros((len(places), len(meshes)))
    np.add.at(counts, (trial, length, net), rows["n_caught"].to_numpy(float))
    effort[trial, net] = rows["effort"].to_numpy(float)

    names: list[str | None] = [None]
    if len(places) > 1:
        one_season = rows["season"].nunique() == 1
        labels = [
            (name or "unnamed") if one_season else " / ".join(filter(None, (season, name)))
            for season, name in places
        ]
        names = list(labels)
        context.result.warn(
            "experiments_pooled",
            f"One selection curve is fitted to {len(labels)} experiments ({listing(labels)}). "
            "Meshes are compared only within an experiment.",
        )
    return MeshTable(
        experiments=names, lengths=lengths, meshes=meshes, counts=counts, effort=effort
    )
