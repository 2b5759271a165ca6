"""CSV and TSV files. Regular stretches go through Arrow's parser, and the rest through Python's."""

import csv
import io
import json
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.formats import sheets
from tagledger.pipeline.read.formats.sheets import Block, NumberedRow, Sheet

_DELIMITERS = (",", ";", "\t", "|")
_BLOCK_CHARACTERS = 2**23
# Marks that survive in the middle of files that were joined, and the end mark of DOS.
_STRAY = ("\ufeff", "\x1a")


def _without_strays(text: str) -> str:
    for mark in _STRAY:
        text = text.replace(mark, "")
    return text


def _lines(stream: TextIO, first: int = 1) -> Iterator[str]:
    """`first` is the number of the line at which the stream stands."""
    for number, line in enumerate(
        iter(lambda: stream.readline(limits.LINE_CHARACTERS + 1), ""), first
    ):
        if len(line) > limits.LINE_CHARACTERS:
            raise UnreadableError(
                f"A line has more than {limits.LINE_CHARACTERS:,} characters. Delete the columns "
                "to the right of the table, or check that the file is a table at all.",
                number,
            )
        yield _without_strays(line)


def _rows(
    lines: Iterable[str], delimiter: str, first: int, *, strict: bool = True
) -> Iterator[NumberedRow]:
    """Each row, with the line on which it starts."""
    reader = csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        raise UnreadableError(
            f"The row cannot be split into cells ({error}). Look for a quotation mark that is "
            f"left open, or a cell of more than {limits.CELL_CHARACTERS:,} characters.",
            line,
        ) from None


def _unswallowed(rows: Iterator[NumberedRow], delimiter: str, width: int) -> Iterator[NumberedRow]:
    """Two stray quotation marks, such as ditto marks, turn the rows between them into one cell."""
    for line, row in rows:
        parts = delimiter.join(row).split("\n")
        if len(parts) > 1 and width > 2 and all(p.count(delimiter) == width - 1 for p in parts):
            raise UnreadableError(
                "A quotation mark here takes the rows below it into one cell. Remove the "
                "mark, or the line break if the cell is meant to have one.",
                line,
            )
        yield line, row


def _regular_block(text: str, delimiter: str, width: int, first: int) -> Block | None:
    """The text as a block, if each of its lines is one row of the header's width."""
    if '"' in text and (text.count('"') % 2 or f'{delimiter} "' in text):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**26, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != text.count("\n") + (not text.endswith("\n")):
        return None
    columns = [column.combine_chunks() for column in table.columns]
    return sheets.require_short_cells(Block(np.arange(first, first + table.num_rows), columns))


def _blocks(stream: TextIO, delimiter: str, width: int, header_line: int) -> Iterator[Block]:
    lines = _lines(stream)
    above = list(islice(lines, header_line))
    # A header cell may hold a line break.
    while above[header_line - 1 :] and "".join(above[header_line - 1 :]).count('"') % 2:
        if not (line := next(lines, "")) or len(above) > 2 * limits.TITLE_ROWS:
            raise UnreadableError("A quotation mark in the header is left open.", header_line)
        above.append(line)
    first = len(above) + 1
    while text := _without_strays(stream.read(_BLOCK_CHARACTERS)):
        last = first + text.count("\n")
        text += next(_lines(stream, last), "")
        block = _regular_block(text, delimiter, width, first)
        if block is None:
            rest = chain(_lines(io.StringIO(text), first), _lines(stream, last + 1))
            rows = _unswallowed(_rows(rest, delimiter, first), delimiter, width)
            yield from sheets.blocks_of(rows, width)
            return
        yield block
        first += len(block.lines)


def _undecodable(path: Path, encoding: str) -> UnreadableError:
    with path.open(encoding=encoding, errors="replace") as stream:
        line = next((n for n, text in enumerate(_lines(stream), 1) if "\ufffd" in text), None)
    return UnreadableError(f"It is not {encoding} throughout. Save it again as CSV UTF-8.", line)


def _require_no_other_delimiter(top: list[str], known: Collection[str], used: str) -> None:
    """A rare one is not taken unasked: between spaces, a blank cell shifts the rest of its row."""
    for number, line in enumerate(top, 1):
        for mark in sorted(set(re.findall(r"[\t -!#-/:-@\[-^`{-~]", line)) - {used}):
            if sheets.find_header([(number, line.split(mark))], known)[0][0] > 1:
                raise UnreadableError(
                    f"Its headers are not divided by {json.dumps(used)}. "
                    f"Set delimiter = {json.dumps(mark)} in a [[file]] mapping with its name.",
                    number,
                    "bad_header",
                )


def open_delimited(
    path: Path, encoding: str, known: Collection[str], delimiter: str | None, header_row: int | None
) -> Sheet | None:
    """Find the delimiter and the header by the `known` header keys. None if the file is blank."""
    with path.open(encoding=encoding, errors="replace") as stream:
        top = list(islice(_lines(stream), max(limits.TITLE_ROWS, header_row or 0)))
    first = 1
    if top and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\n?', top[0], re.IGNORECASE)):
        delimiter, top, first = delimiter or declared[1], top[1:], 2
    candidates = []
    for mark in [delimiter] if delimiter else _DELIMITERS:
        try:
            rows = list(_rows(top, mark, first, strict=False))
        except UnreadableError:
            rows = list(
                _rows(
                    (line[: limits.CELL_CHARACTERS] for line in top[:5]), mark, first, strict=False
                )
            )
        rows = [(line, row) for line, row in rows if any(cell.strip() for cell in row)]
        score, position = sheets.find_header([r for r in rows if r[0] == header_row] or rows, known)
        position += sum(line < (header_row or 0) for line, _ in rows)
        if position < len(rows):
            candidates.append((score, len(rows[position][1]), mark, rows[: position + 1]))
    if not candidates:
        return None
    score, width, mark, (*titles, (header_line, header)) = max(candidates, key=lambda c: c[:2])
    if width == 1 and not score[0]:
        _require_no_other_delimiter(top, known, mark)
    sheets.require_width(width, header_line)

    def blocks() -> Iterator[Block]:
        try:
            with path.open(encoding=encoding) as stream:
                yield from _blocks(stream, mark, width, header_line)
        except UnicodeError:
            raise _undecodable(path, encoding) from None

    return Sheet("", sheets.header_of(header), header_line, titles, blocks, mark)
