"""Catches of nets of several meshes, as an array of experiments by lengths by meshes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from tagledger.pipeline.analyses.options import Options
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names, Number, Positive
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.methods.selectivity.empty_nets import could_be_empty, usual_effort

if TYPE_CHECKING:
    from tagledger.pipeline.analyses.context import Context

# Lengths are compared in whole micrometres, so that 60.3 never falls short of a class at 60.3.
_TICKS_PER_CM = 10_000

NETS_HELP = """\
`effort` is a mesh's total effort in an experiment, and 0 means that it was not fished. A net that
caught nothing is data: give it a row with `n_caught` 0. A list of single fish has no such rows, so
a mesh that is missing from one experiment is judged. It counts as fished and empty, with the
effort that the other nets imply, unless that experiment lists zeros or chance would leave it empty
less than once in 1,000 times. A warning names those nets, and `nets_without_rows` overrules it."""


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
    nets_without_rows: Literal["judged", "empty", "unfished"] = Field(
        "judged",
        description="A mesh that has rows only in other experiments of the season was `unfished`, "
        "or fished and `empty`. By default that is `judged` from the catches.",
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
    is None when it is the only one. `n_rows` has the number of records in each recorded cell.
    """

    experiments: list[str | None]
    lengths: Floats
    meshes: Floats
    counts: Floats
    effort: Floats
    n_rows: Floats

    @property
    def fished(self) -> NDArray[np.bool_]:
        return self.effort > 0

    def leave_out(self, context: "Context", reasons: Mapping[str, Flags]) -> None:
        """Account for recorded cells, each under the first reason whose flags cover it."""
        cells = pd.DataFrame({"n_records": self.n_rows.ravel(), "n_caught": self.counts.ravel()})
        for reason, flags in reasons.items():
            kept = pd.Series(~np.broadcast_to(flags, self.counts.shape).ravel())[cells.index]
            cells = context.keep("mesh_catches", cells, kept, reason)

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


def _with_empty_nets(
    context: "Context", table: MeshTable, unlisted: Flags, *, judged: bool
) -> MeshTable:
    usual = usual_effort(table.effort)
    effort = np.where(unlisted, usual, table.effort)
    if not judged:
        return replace(table, effort=effort)
    empty = could_be_empty(table.counts, effort, unlisted)
    if empty.any():
        nets = [f"{table.meshes[m]:g} mm in {table.experiments[e]}" for e, m in np.argwhere(empty)]
        context.result.warn(
            "nets_taken_as_empty",
            f"{plural(len(nets), 'net')} without rows counted as empty: {listing(nets)}.",
        )
    return replace(table, effort=np.where(empty, usual, table.effort))


def read_mesh_table(context: "Context", options: MeshOptions) -> MeshTable:
    """The mesh catches as recorded. Each season's experiments are its own, whatever their names.

    A mesh that was fished caught nothing at the lengths for which it has no row.
    """
    experiment = options.experiment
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

    listed = set(nets[by[:3]].itertuples(index=False))
    with_zeros = set(rows.loc[rows["n_caught"] == 0, by[:2]].itertuples(index=False))
    rows = context.keep("mesh_catches", rows, rows["effort"] > 0, "net not fished")
    keys = list(zip(rows["season"], rows["experiment"], strict=True))
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    trial = np.array([places[key] for key in keys])
    lengths, length = np.unique(rows["length_cm"].to_numpy(float), return_inverse=True)
    meshes, net = np.unique(rows["mesh_mm"].to_numpy(float), return_inverse=True)
    counts, n_rows = np.zeros((2, len(places), len(lengths), len(meshes)))
    effort = np.zeros((len(places), len(meshes)))
    np.add.at(counts, (trial, length, net), rows["n_caught"].to_numpy(float))
    np.add.at(n_rows, (trial, length, net), rows["n_records"].to_numpy(float))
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
    table = MeshTable(
        experiments=names,
        lengths=lengths,
        meshes=meshes,
        counts=counts,
        effort=effort,
        n_rows=n_rows,
    )
    judged, of_season = options.nets_without_rows == "judged", {(s, mesh) for s, _, mesh in listed}
    unlisted = np.array(
        [[(key[0], m) in of_season and (*key, m) not in listed for m in meshes] for key in places]
    )
    if judged:
        unlisted[[key in with_zeros for key in places]] = False
    if options.nets_without_rows == "unfished" or not unlisted.any():
        return table
    return _with_empty_nets(context, table, unlisted, judged=judged)
