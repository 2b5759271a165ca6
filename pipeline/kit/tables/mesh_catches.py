"""Catches of nets of several meshes, as an array of experiments by lengths by meshes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import Names, Number, Positive
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.estimators.selectivity.empty_nets import could_be_empty, usual_effort
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows, first_reason
from tagledger.pipeline.results.result import Result

_EXPERIMENT = ("season", "experiment")
_NET = (*_EXPERIMENT, "mesh_mm")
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
    nets_without_rows: Literal["judged", "empty", "unfished"] = Field(
        "judged",
        description="A mesh that has rows only in other experiments of the season was `unfished`, "
        "or fished and `empty`. By default that is `judged` from the catches.",
    )


def in_span(lengths: Floats, span: list[float] | None) -> Flags:
    """Which lengths lie in [first, last]. All do if there is no span."""
    first, last = span or (0, np.inf)
    return (lengths >= first) & (lengths <= last)


def mesh_names(meshes: Floats | list[float]) -> str:
    """Meshes as a list for a message."""
    return listing([f"{mesh:g}" for mesh in meshes], most=20)


@dataclass(frozen=True, slots=True, kw_only=True)
class MeshTable:
    """`counts` is experiments by lengths by meshes, and `effort` experiments by meshes.

    A count says nothing where `fished` is false. Lengths and meshes ascend. An experiment's name
    is None when it is the only one. `rows` has the records, with the `cell` of `counts` that each
    was recorded in.
    """

    experiments: list[str | None]
    lengths: Floats
    meshes: Floats
    counts: Floats
    effort: Floats
    rows: Rows

    @property
    def fished(self) -> Flags:
        return self.effort > 0

    def leave_out(self, reasons: Mapping[str, Flags]) -> None:
        """Account for recorded cells, each under the first reason whose flags cover it."""
        by_row = {
            reason: np.broadcast_to(flags, self.counts.shape).ravel()[self.rows["cell"]]
            for reason, flags in reasons.items()
        }
        self.rows.leave_out_each(first_reason(by_row))

    def warn_of_left_out(self, result: Result, experiments: Flags, why: str) -> None:
        """Name the flagged experiments, if there are any."""
        if names := [self.experiments[place] for place in np.flatnonzero(experiments)]:
            result.warn("experiments_left_out", f"Left out, for {why}: {listing(names)}.")

    def position(self, mesh: float) -> int:
        """The place of a mesh. Not estimable if it was not fished."""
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


def _require_one_effort(rows: Rows) -> None:
    nets = rows.first_of_each(*_NET, "effort")
    if len(nets) == len(nets.first_of_each(*_NET)):
        return
    net, own = next(each for each in nets.split(*_NET) if len(each[1]) > 1)
    experiment = f"experiment {net['experiment']} in " if net["experiment"] else ""
    raise NotEstimableError(
        f"The {net['mesh_mm']:g} mm net of {experiment}season {net['season']} has several values "
        f"of effort ({listing([f'{effort:g}' for effort in own['effort']])}). Give the mesh's "
        "total effort on each of its rows, where a blank counts as 1, or name each set in the "
        "column experiment."
    )


def _names(result: Result, experiments: Rows) -> list[str | None]:
    if len(experiments) == 1:
        return [None]
    if len(experiments.distinct("season")) == 1:
        names = [name or "unnamed" for name in experiments["experiment"]]
    else:
        names = list(map(stratum_name, experiments.dicts(*_EXPERIMENT)))
    result.warn(
        "experiments_pooled",
        f"One selection curve is fitted to {len(names)} experiments ({listing(names)}). "
        "Meshes are compared only within an experiment.",
    )
    return names


def _tabulate(result: Result, rows: Rows) -> MeshTable:
    names = _names(result, rows.first_of_each(*_EXPERIMENT))
    trial = rows.group_numbers(*_EXPERIMENT)
    lengths, length = np.unique(rows["length_cm"], return_inverse=True)
    meshes, net = np.unique(rows["mesh_mm"], return_inverse=True)
    counts = np.zeros((len(names), len(lengths), len(meshes)))
    np.add.at(counts, (trial, length, net), rows["n_caught"])
    effort = np.zeros((len(names), len(meshes)))
    effort[trial, net] = rows["effort"]
    rows = rows.assign(cell=np.ravel_multi_index((trial, length, net), counts.shape))
    return MeshTable(
        experiments=names, lengths=lengths, meshes=meshes, counts=counts, effort=effort, rows=rows
    )


def _with_empty_nets(result: Result, table: MeshTable, listed: Rows, *, judged: bool) -> MeshTable:
    """With the effort of nets that are `listed` only in other experiments of their season."""
    trial, mesh = np.indices(table.effort.shape).reshape(2, -1)
    nets = table.rows.first_of_each(*_EXPERIMENT).subset(trial).assign(mesh_mm=table.meshes[mesh])
    unlisted = nets.positions_in(listed, "season", "mesh_mm") >= 0
    unlisted &= nets.positions_in(listed, *_NET) < 0
    if judged:
        unlisted &= nets.positions_in(listed.subset(listed["n_caught"] == 0), *_EXPERIMENT) < 0
    if not unlisted.any():
        return table
    empty, usual = unlisted.reshape(table.effort.shape), usual_effort(table.effort)
    if judged:
        empty = could_be_empty(table.counts, np.where(empty, usual, table.effort), empty)
    if judged and empty.any():
        names = [f"{table.meshes[m]:g} mm in {table.experiments[e]}" for e, m in np.argwhere(empty)]
        result.warn(
            "nets_taken_as_empty",
            f"{plural(len(names), 'net')} without rows counted as empty: {listing(names)}.",
        )
    return replace(table, effort=np.where(empty, usual, table.effort))


def read_mesh_table(records: Records, options: MeshOptions) -> MeshTable:
    """The catches of two meshes or more, as recorded.

    Each season's experiments are its own, whatever their names. A mesh that was fished caught
    nothing at the lengths for which it has no row.
    """
    by, result = [*_NET, "effort", "length_cm"], records.result
    rows = records.read("mesh_catches", by, {"experiment": options.experiment})
    if not rows.total():
        chosen = f" of experiment {listing(options.experiment)}" if options.experiment else ""
        raise NotEstimableError(f"There are no fish in the mesh catches{chosen}.")
    rows = rows.assign(experiment=np.where(rows.known("experiment"), rows["experiment"], ""))
    _require_one_effort(rows)
    table = _tabulate(result, rows.keep(rows["effort"] > 0, "net not fished"))
    if len(table.meshes) < 2:
        raise NotEstimableError(f"Only the {table.meshes[0]:g} mm net was fished; it takes two.")
    if options.nets_without_rows == "unfished":
        return table
    return _with_empty_nets(result, table, rows, judged=options.nets_without_rows == "judged")
