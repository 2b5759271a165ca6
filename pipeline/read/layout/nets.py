"""Mesh sizes that are more likely the numbers of nets."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow.compute as pc

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells.marks import CellError, shown
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.layout.mapping import as_toml
from tagledger.pipeline.read.layout.streams import Stream

# The finest mesh of a Nordic survey net, from knot to knot.
_FINEST_MM = 5


@dataclass
class Nets:
    """The mesh sizes of a sheet, each with its text, and the setting that would give it codes."""

    _sizes: dict[float, str] = field(default_factory=dict)
    _setting: str = ""

    def note(self, stream: Stream, chunk: Chunk) -> None:
        if "mesh_mm" not in chunk.cells or stream.layout.sources["mesh_mm"].codes:
            return
        layout, wide = stream.layout, stream.layout.mapping.unpivot
        headers = {}
        self._setting = "give mesh_mm codes"
        if stream.wide and wide and wide.headers == "mesh_mm":
            headers = {text: layout.header[i] for i, text in stream.wide.columns.items()}
            self._setting = "give unpivot codes"
        for text in pc.unique(chunk.cells["mesh_mm"]).to_pylist():
            with suppress(CellError):
                if text.strip() and (size := chunk.readers["mesh_mm"](text.strip())):
                    self._sizes[size] = headers.get(shown(text), shown(text))

    def findings(self, line: int) -> Iterator[tuple[str, str, int]]:
        sizes = sorted(self._sizes)
        is_counted = len(sizes) > 2 and sizes == [sizes[0] // 1 + n for n in range(len(sizes))]
        if is_counted or (sizes and sizes[len(sizes) // 2] < _FINEST_MM):
            codes = ", ".join(f"{as_toml(self._sizes[size])} = SIZE" for size in sizes[:12])
            message = (
                f"The mesh sizes are {listing(f'{size:g}' for size in sizes)} mm. If those are the "
                f"numbers of nets, or in another unit, {self._setting} = {{ {codes} }} in a "
                "[[file]] block, with each SIZE in mm."
            )
            yield "numbered_nets", message, line
