"""Rows from which several blocks take a record: whose each cell is, and whether all have one."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, permutations
from typing import Any

import numpy as np

from tagledger.pipeline.read.cells.marks import CellError, Reader
from tagledger.pipeline.read.formats.sheets import Block
from tagledger.pipeline.read.layout.conditions import Conditions, Mask
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.streams import Stream
from tagledger.schema.kinds import FILE_KINDS

_AMOUNTS = (
    "weight_t",
    "n_caught",
    "n_released",
    "n_recaptured",
    "n_adjusted",
    "efficiency",
    "n_recovered",
    "n_dead",
    "n_survived",
    "n_held",
)
# What a fish had at one moment, which a release and a recapture therefore cannot share.
_MOMENTARY = (
    "length_cm",
    "weight_kg",
    "area",
    "latitude",
    "longitude",
    "vessel",
    "fleet",
    "n_tags",
    "second_tag_code",
    "recaptured_on",
)


def _is_same_record(first: Layout, second: Layout) -> bool:
    """Two blocks of one kind that count the same cell, or else date the same fish alike."""
    if first.kind != second.kind or first.mapping.unpivot or second.mapping.unpivot:
        return first.kind == second.kind and bool(first.mapping.unpivot and second.mapping.unpivot)
    amounts = [layout.positions(*_AMOUNTS) for layout in (first, second)]
    if any(amounts):
        return bool(amounts[0] & amounts[1])
    events = ("tag_code", "mesh_mm", *(span.first for span in FILE_KINDS[first.kind].spans))
    events += ("length_cm",) if first.kind == "mesh_catches" else ()
    return first.positions(*events) == second.positions(*events)


def _either(first: Reader, second: Reader, cell: str) -> Any:
    """A block's codes need not cover the rows that only another takes."""
    try:
        return first(cell)
    except CellError as error:
        with suppress(CellError):
            return second(cell)
        raise error from None


@dataclass
class SharedRows:
    """Shares a sheet's rows out among its streams.

    `disputed` are the columns that went to one side, and `overtaken` the streams that lost a row
    to an earlier one. `without_release` are the lines whose own cells of a release were blank.
    """

    streams: list[Stream]
    conditions: Conditions
    disputed: dict[str, str] = field(default_factory=dict)
    without_release: list[int] = field(default_factory=list)
    overtaken: set[Stream] = field(default_factory=set)

    def share_codes(self) -> None:
        """What one block says of a column holds for another that finds it by its header."""
        for giver, taker in permutations(self.streams, 2):
            own, fields = taker.layout, taker.layout.mapping.fields(taker.layout.kind)
            for name, source in giver.layout.mapping.columns.items():
                says_more = source.column and source.model_fields_set != {"column"}
                if not (says_more and name in own.sources and fields[name].type != "tag"):
                    continue
                is_bare = own.is_implied(name) or (
                    fields[name].type in ("choice", "boolean") and not own.sources[name].codes
                )
                if is_bare and own.positions(name) == giver.layout.positions(name):
                    readers = taker.readers.by_column
                    readers[name] = partial(_either, giver.readers.by_column[name], readers[name])

    def chosen(self, block: Block, open_rows: Mask) -> dict[Stream, Mask]:
        """The rows of each stream.

        Of two blocks that give the same record, the first takes a row. A block whose own cells
        are all blank on a row that others take has no record there: the fish was not seen again.
        """
        chosen = {s: self.conditions.chosen(s.layout, block) & open_rows for s in self.streams}
        for first, second in combinations(self.streams, 2):
            if _is_same_record(first.layout, second.layout):
                self.overtaken.update([second] * bool((chosen[second] & chosen[first]).any()))
                chosen[second] = chosen[second] & ~chosen[first]
        for stream in (s for s in reversed(self.streams) if not s.wide):
            others = [
                s for s in self.streams if s is not stream and (chosen[s] & chosen[stream]).any()
            ]
            if others:
                theirs = {i for s in others for i in s.layout.positions(*s.layout.sources)}
                layout = stream.layout
                # Whether it went back may be filled in for every fish, seen again or not.
                telling = [
                    name for name in layout.sources if name not in ("released_again", "note")
                ]
                own = layout.positions(*telling) - theirs
                empty = self.conditions.all_blank(layout, block, own) & bool(own)
                shared = np.logical_or.reduce([chosen[other] for other in others])
                if layout.kind == "releases":
                    self.without_release += block.lines[chosen[stream] & empty & shared].tolist()
                chosen[stream] = chosen[stream] & ~(empty & shared)
        return chosen

    def withheld(self, chosen: dict[Stream, Mask]) -> dict[Stream, dict[int, Mask]]:
        """For each stream, the rows on which a column with a standard header is not its own.

        A block that names the column has it. If neither does, it is the release's.
        """
        withheld: dict[Stream, dict[int, Mask]] = {stream: {} for stream in self.streams}
        for loser, winner in permutations(self.streams, 2):
            own, other = loser.layout, winner.layout
            both = chosen[loser] & chosen[winner]
            if {own.kind, other.kind} != {"releases", "recaptures"} or not both.any():
                continue
            named = other.positions(*(n for n in other.sources if not other.is_implied(n)))
            claimed = other.positions(*other.sources) if other.kind == "releases" else named
            for name in (n for n in _MOMENTARY if own.is_implied(n)):
                for position in own.positions(name) & claimed:
                    withheld[loser][position] = withheld[loser].get(position, both) | both
                    self.disputed[own.header[position]] = other.kind
        return withheld
