"""Checked rows, held on disk between reading and storing so that memory stays bounded."""

import os
import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tagledger.pipeline.common.errors import TagledgerError

Item = TypeVar("Item")
_PAGE_ROWS = 2_048
_PAGES_PER_RANGE = 96


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Make the next item on another core while this one is used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


@contextmanager
def write_behind() -> Iterator[Callable[[Callable[[], None]], None]]:
    """Take jobs for another core, one at a time. All have ended, or raised, when the block has."""
    with ThreadPoolExecutor(1) as pool:
        last = pool.submit(lambda: None)

        def start(job: Callable[[], None]) -> None:
            nonlocal last
            last.result()
            last = pool.submit(job)

        try:
            yield start
        finally:
            last.result()


def _read(path: Path, pages: range | None = None) -> pa.Table:
    with pa.OSFile(str(path)) as stream:
        file = pa.ipc.open_file(stream)
        if pages is None:
            return file.read_all()
        return pa.Table.from_batches([file.get_batch(page) for page in pages], file.schema)


@dataclass(slots=True)
class Spool:
    """Tables in scratch files. A sorted one is listed with the first tag of each of its pages."""

    _plain: list[Path] = field(default_factory=list)
    _sorted: dict[Path, list[str]] = field(default_factory=dict)

    def _write(self, table: pa.Table, folder: Path, page_rows: int | None = None) -> Path:
        try:
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                path = Path(file.name)
            with pa.ipc.new_file(str(path), table.schema) as writer:
                writer.write_table(table.combine_chunks(), page_rows)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise TagledgerError(
                f"A temporary file could not be written in {folder.parent}: {cause}. "
                "Make room there, or set TMPDIR to a folder with more free space."
            ) from None
        return path

    def add(self, table: pa.Table, folder: Path, *, by_tag: bool) -> None:
        """With `by_tag`, rows come back in the order of their tags: an index grows fastest so."""
        if by_tag and "tag_code" in table.column_names:
            order = pc.sort_indices(table["tag_code"])
            n_tagged = table.num_rows - table["tag_code"].null_count
            tagged, table = table.take(order[:n_tagged]), table.take(order[n_tagged:])
            firsts = tagged["tag_code"].take(np.arange(0, n_tagged, _PAGE_ROWS)).to_pylist()
            self._sorted[self._write(tagged, folder, _PAGE_ROWS)] = firsts
        if table.num_rows:
            self._plain.append(self._write(table, folder))

    def _between(self, low: str, high: str | None) -> pa.Table:
        pieces = []
        for path, firsts in self._sorted.items():
            end = len(firsts) if high is None else bisect_left(firsts, high)
            pieces.append(_read(path, range(max(bisect_left(firsts, low) - 1, 0), end)))
        rows = pa.concat_tables(pieces, promote_options="permissive")
        inside = pc.greater_equal(rows["tag_code"], low)
        if high is not None:
            inside = pc.and_(inside, pc.less(rows["tag_code"], high))
        return rows.filter(inside).combine_chunks().sort_by("tag_code")

    def tables(self) -> Iterator[pa.Table]:
        """All rows. The sorted files are merged one range of tags at a time."""
        yield from map(_read, self._plain)
        if self._sorted:
            firsts = sorted(first for listed in self._sorted.values() for first in listed)
            for low, high in pairwise([*dict.fromkeys(firsts[::_PAGES_PER_RANGE]), None]):
                yield self._between(low or "", high)

    def columns(self, *names: str) -> list[NDArray[np.int64]]:
        """Whole columns of integers."""
        pieces = [[np.array(table[name]) for name in names] for table in self.tables()]
        empty = np.empty(0, dtype=np.int64)
        return [np.concatenate([empty, *(piece[i] for piece in pieces)]) for i in range(len(names))]
