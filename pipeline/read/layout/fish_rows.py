"""Rows that would pass for a fish, and may be none: untagged, never seen again, or repeated."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tagledger.pipeline.read.formats.sheets import Block
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.conditions import Conditions, Mask
from tagledger.pipeline.read.layout.mapping import recipe
from tagledger.pipeline.read.layout.streams import Stream, is_no_code

# What a sheet can say of a fish whether or not it came back.
_OF_ANY_FISH = (
    "tag_code",
    "second_tag_code",
    "sex",
    "species",
    "condition",
    "year_class",
    "tag_type",
)


@dataclass
class FishRows:
    """Looks at the rows of one stream. `untagged` are the lines that it passed over."""

    stream: Stream
    conditions: Conditions
    untagged: list[int] = field(default_factory=list)
    _has_codes: bool = False
    _batches: dict[tuple[str, ...], int] = field(default_factory=dict)

    @property
    def _has_no_date_column(self) -> bool:
        layout = self.stream.layout
        return bool(self.stream.wide) or not layout.positions("released_on", "caught_on")

    def _blank(self, block: Block, *names: str) -> Mask:
        layout = self.stream.layout
        return self.conditions.all_blank(layout, block, layout.positions(*names))

    def without_untagged(self, block: Block, chosen: Mask) -> Mask:
        """Among single fish, a dated row with neither a tag nor a count was not tagged."""
        layout = self.stream.layout
        codes, count = layout.positions("tag_code"), layout.sources.get("n_released")
        if layout.kind not in ("releases", "captures") or layout.mapping.merge or not codes:
            return chosen
        if (self.stream.wide and layout.kind == "releases") or (count and count.constant):
            return chosen
        blanks = [is_no_code(block.columns[i], layout.missing(i)) for i in codes]
        untagged = chosen & np.logical_and.reduce(blanks)
        self._has_codes |= layout.kind == "captures" or bool((chosen & ~untagged).any())
        if not (untagged.any() and self._has_codes):
            return chosen
        untagged &= self._blank(block, "n_released", "last_tag_code", "second_tag_code")
        untagged &= ~self._blank(block, "released_on", "caught_on") | self._has_no_date_column
        # A row that could not be split has a finding of its own.
        untagged &= ~np.isin(
            block.lines, [n for n, row in block.ragged.items() if len(row) > len(block.columns)]
        )
        self.untagged += block.lines[untagged].tolist()
        return np.asarray(chosen & ~untagged)

    def maybe_not_recaptured(self, block: Block, chosen: Mask) -> list[pd.DataFrame]:
        """A list of all tagged fish, read as recaptures, has blank dates for those not seen."""
        layout = self.stream.layout
        dates = layout.sources.get("recaptured_on")
        is_a_list = not layout.is_implied("recaptured_on") or "released_on" in layout.sources
        if self.stream.wide or not (dates and dates.headers and layout.positions("tag_code")):
            return []
        told = [n for n in layout.sources if n not in _OF_ANY_FISH and not n.startswith("release")]
        rows = chosen & self._blank(block, *told)
        if not rows.any():
            return []
        rows &= ~self._blank(block, "tag_code")
        message = (
            f"The row has a tag, but no date or anything else of a recapture. If such fish were "
            f'never seen again, add unless."{dates.headers[0]}" = "" to the block, and a last one '
            'with kind = "skip". If they were, set maybe_not_recaptured = "off" under [rules].'
        )
        if not is_a_list:
            message = "The row has only a tag, and counts as a recapture. If it is none, remove it."
        rule = "maybe_not_recaptured" if is_a_list else "undated_recapture"
        lines = dict.fromkeys(block.lines[rows].tolist(), message)
        return [at_lines(rule, lines, "recaptured_on")] if lines else []

    def repeated_batches(self, chunk: Chunk, with_returns: set[int]) -> list[pd.DataFrame]:
        """Rows of returns that each repeat their batch's release. `with_returns` are such lines."""
        layout = self.stream.layout
        if layout.kind != "releases" or layout.mapping.merge or "tag_code" in layout.sources:
            return []
        if not (with_returns and layout.positions("n_released")):
            return []
        columns = [
            cells.to_pylist() for n, cells in chunk.cells.items() if n not in ("note", "extra")
        ]
        messages = {}
        for line, *cells in zip(chunk.lines.tolist(), *columns, strict=True):
            if (
                line in with_returns
                and (first := self._batches.setdefault(tuple(cells), line)) != line
            ):
                messages[line] = (
                    f"It repeats the release of line {first}, so those fish would count again. Add "
                    f"merge = true to the block of releases. {recipe('Repeated batches')}"
                )
        return [at_lines("repeated_batch", messages)] if messages else []
