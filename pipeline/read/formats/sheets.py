"""A table of text, whether it came from a text file or from a workbook."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.cells.marks import shown

BLOCK_ROWS = 50_000
NumberedRow = tuple[int, Sequence[str]]


@dataclass(slots=True)
class Block:
    """Rows below the header, by column. `ragged` has the cells of those of another width."""

    lines: NDArray[np.int64]
    columns: list[pa.Array]
    ragged: dict[int, Sequence[str]] = field(default_factory=dict)

    def where(self, keep: NDArray[np.bool_]) -> "Block":
        if keep.all():
            return self
        lines, mask = self.lines[keep], pa.array(keep)
        ragged = {int(n): self.ragged[n] for n in lines if n in self.ragged} if self.ragged else {}
        return Block(lines, [column.filter(mask) for column in self.columns], ragged)


@dataclass(frozen=True, slots=True)
class Sheet:
    """`blocks` reads from the start each time. A workbook's sheet has no `delimiter`.

    `remarks` are findings on the sheet, each a rule, a message and a line. Reading adds to them.
    """

    name: str
    header: list[str]
    header_line: int
    titles: list[NumberedRow]
    blocks: Callable[[], Iterator[Block]]
    delimiter: str | None = None
    from_1904: bool = False
    remarks: list[tuple[str, str, int]] = field(default_factory=list)


def some_lines(lines: Sequence[int]) -> str:
    """The lines that one remark speaks of."""
    return f"line{'s' * (len(lines) > 1)} {listing(lines, most=20)}"


def header_of(row: Sequence[str]) -> list[str]:
    """The names in a header row, each on one line."""
    return [re.sub(r" *[\x00-\x1f]+ *", " ", shown(cell)).strip() for cell in row]


def header_key(header: str) -> str:
    """A header without its case, spacing and punctuation.

    >>> header_key(" Length (cm)") == header_key("length_cm")
    True
    """
    text = unicodedata.normalize("NFKC", shown(header)).casefold().replace("%", "percent")
    return re.sub(r"[\W_]+", "", text) or text


def find_header(
    rows: Sequence[NumberedRow], known: Collection[str]
) -> tuple[tuple[int, float], int]:
    """The score and position of the row that is most like a header. No match scores zero."""
    scores = []
    for _, row in rows:
        keys = [header_key(cell) for cell in row[: limits.COLUMNS] if cell.strip()]
        matches = len({key for key in keys if key in known})
        scores.append((matches, matches / len(keys) if keys else -1.0))
    best = max(scores, default=(0, -1.0))
    return best, scores.index(best) if scores else 0


def require_width(width: int, line: int | None) -> None:
    if width > limits.COLUMNS:
        raise UnreadableError(
            f"It has more than {limits.COLUMNS:,} columns: {width:,}. Delete those to the right "
            "of the table, even if they look empty.",
            line,
        )


def require_short_cells(block: Block) -> Block:
    for column in block.columns:
        if (pc.max(pc.binary_length(column)).as_py() or 0) > limits.CELL_CHARACTERS:
            long = np.flatnonzero(np.asarray(pc.utf8_length(column)) > limits.CELL_CHARACTERS)
            if len(long):
                raise UnreadableError(
                    f"A cell has more than {limits.CELL_CHARACTERS:,} characters. Shorten it, or "
                    "close a quotation mark that was left open.",
                    int(block.lines[long[0]]),
                )
    return block


def blocks_of(rows: Iterator[NumberedRow], width: int) -> Iterator[Block]:
    """Gather rows into blocks, filling or cutting each to the header's width."""
    while True:
        lines, cells, ragged, size = [], [], {}, 0
        for line, row in rows:
            if not any(row):
                continue
            if len(row) != width:
                require_width(len(row), line)
                ragged[line], row = row, [*row, *[""] * width][:width]
            lines.append(line)
            cells.append(row)
            size += width * 50 + sum(map(len, row))
            if len(lines) == BLOCK_ROWS or size > 2**25:
                break
        if not lines:
            return
        columns = [pa.array(column, pa.string()) for column in zip(*cells, strict=True)]
        yield require_short_cells(Block(np.array(lines), columns, ragged))
