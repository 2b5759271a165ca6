"""A data file as chunks: which sheets it has, and which kind of record each holds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from tagledger.pipeline.common.findings import UnreadableError, remark
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read import NAME_ADVICE
from tagledger.pipeline.read.formats.delimited import open_delimited
from tagledger.pipeline.read.formats.encodings import find_encoding
from tagledger.pipeline.read.formats.encounter_histories import Form, open_histories
from tagledger.pipeline.read.formats.parquet import open_parquet
from tagledger.pipeline.read.formats.sheets import Sheet, header_key
from tagledger.pipeline.read.formats.workbook_rows import Choices
from tagledger.pipeline.read.formats.workbooks import Workbook, is_workbook
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.headers import known_keys, lay_out
from tagledger.pipeline.read.layout.mapping import SKIP, FileMapping, kind_in_name
from tagledger.pipeline.read.layout.private_columns import PrivateColumns, private_for_all
from tagledger.pipeline.read.layout.sheet_rows import SheetRows
from tagledger.pipeline.read.layout.tables import Plan, tables_of
from tagledger.pipeline.read.layout.time_columns import add_time_columns
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.read.totals import Totals

_SHEET_NOT_READ = (
    f"The sheet was not read. {NAME_ADVICE} Once a mapping has a `sheet`, the file's name speaks "
    "for none, so map each sheet that is not named for its kind."
)


def _keys(plan: Plan) -> set[str]:
    return {key for mapping, kind in plan for key in known_keys(mapping, kind)}


def _skips_all(plan: Plan) -> bool:
    """Whether a `skip` with no condition is for the whole sheet, and not for the rows left over.

    It is if it comes before the other blocks, or names the file or sheet more closely than they.
    """
    readers: list[FileMapping] = []
    for mapping, kind in plan:
        if kind != SKIP:
            readers.append(mapping)
        elif not mapping.is_conditional and not any(
            mapping.matches(other.name, other.sheet or "*") for other in readers
        ):
            return True
    return False


@dataclass
class _File:
    path: Path
    settings: Settings
    remarks: list[pd.DataFrame]
    _of_sheets: dict[str, list[tuple[str, str, int]]] = field(default_factory=dict)

    def _remark(self, sheet: str, rule: str, message: str, line: int | None = None) -> None:
        self.remarks.append(remark(rule, self.path.name, message, sheet=sheet, line=line))

    def _plan(self, sheet: str) -> Plan:
        """The mappings of a sheet, each with its kind. Empty if nothing tells the kind."""
        named = kind_in_name(sheet) or kind_in_name(self.path.name)
        mappings = self.settings.mappings_for(self.path.name, sheet)
        plan = [(mapping, kind) for mapping in mappings if (kind := mapping.kind or named)]
        if _skips_all(plan):
            return [(mapping, kind) for mapping, kind in plan if kind == SKIP]
        if named and all(kind == SKIP for _, kind in plan):
            plan.append((FileMapping(name="*").over(self.settings.reading), named))
        return plan

    def _chunks(self, sheet: Sheet, plan: Plan) -> Iterator[Chunk]:
        note = partial(self._remark, sheet.name)
        self._of_sheets[sheet.name] = sheet.remarks
        for table, blocks in tables_of(sheet, plan):
            layouts = [
                lay_out(mapping, kind, table.header) for mapping, kind in private_for_all(blocks)
            ]
            add_time_columns(table, layouts)
            private = PrivateColumns(table, layouts, blocks)
            for guess in (guess for mapping, _ in blocks for guess in mapping.guesses):
                advice = "Correct the mapping if this is wrong, and then take it out of `guesses`."
                note("unconfirmed_guess", f"{guess} {advice}", table.header_line)
            totals = Totals(private.sheet)
            rows = SheetRows(totals.sheet, layouts, self.settings.rules, note)
            yield from map(private.added_to, map(totals.removed_from, rows.chunks()))
            rows.name_possible_totals(self.path.name, totals.lines)

    def with_remarks(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """Parsing adds to a sheet's remarks, so they are whole only once the last chunk is used."""
        try:
            yield from chunks
        finally:
            for sheet, remarks in self._of_sheets.items():
                for found in dict.fromkeys(remarks):
                    self._remark(sheet, *found)

    def text_chunks(self) -> Iterator[Chunk]:
        plan = self._plan("")
        if not plan:
            self._remark("", "unknown_file", f"It was not read. {NAME_ADVICE}")
        if all(kind == SKIP for _, kind in plan):
            return
        given = {k: v for mapping, _ in plan for k, v in mapping if v is not None}
        encoding = find_encoding(self.path, given.get("encoding"))
        if encoding.sample:
            # The sample may be a finder's name.
            is_private = any(mapping.private for mapping, _ in plan)
            gives = "" if is_private else f", which gives '{encoding.sample}'"
            message = (
                f"It was read as {encoding.name}{gives}. If that is "
                "wrong, set encoding under [reading], or for this file alone in its mapping."
            )
            self._remark("", "assumed_form", message)
        if self.path.suffix.lower() == ".inp" or any(m.occasions for m, _ in plan):
            yield from self._history_chunks(plan, encoding.name)
            return
        sheet = open_delimited(
            self.path, encoding.name, _keys(plan), given.get("delimiter"), given.get("header_row")
        )
        if sheet is None:
            raise UnreadableError("It is empty. A file with no records still needs its header.")
        yield from self._chunks(sheet, plan)

    def _history_chunks(self, plan: Plan, encoding: str) -> Iterator[Chunk]:
        mapping = next((m for m, _ in plan if m.occasions), plan[0][0])
        # Fish of two files, or of two seasons, must not pass for the same.
        label = f"{self.settings.season}:{self.path.stem}"[-40:]
        form = Form(mapping.occasions, mapping.groups, mapping.states, mapping.deaths)
        sheet, unwatched = open_histories(self.path, encoding, label, form)
        layout = lay_out(mapping, "captures", sheet.header)
        if set(layout.others(["*"])) - set(layout.others([*mapping.keep, *mapping.ignore])):
            raise UnreadableError(
                "Its histories are followed by more numbers than there are groups. Name every "
                'group in groups, or map, keep or ignore the columns "covariate 1" and so on.'
            )
        for chunk in self._chunks(sheet, plan):
            if unwatched and (lines := sorted(unwatched.keys() & chunk.lines.tolist())):
                chunk.findings.append(at_lines("unwatched_fish", {n: unwatched[n] for n in lines}))
            yield chunk

    def parquet_chunks(self) -> Iterator[Chunk]:
        plan = self._plan("")
        if any(kind != SKIP for _, kind in plan):
            yield from self._chunks(open_parquet(self.path), plan)

    def _is_named(self, sheet: str) -> bool:
        """Whether the sheet's own name, or a mapping's `sheet`, says that it is to be read."""
        mappings = self.settings.mappings_for(self.path.name, sheet)
        return bool(kind_in_name(sheet)) or any(mapping.sheet for mapping in mappings)

    def workbook_chunks(self) -> Iterator[Chunk]:
        book = Workbook(self.path)
        mappings = self.settings.mappings_for(self.path.name)
        # A season need not have every sheet that its study maps.
        for mapping in (m for m in self.settings.own_mappings if m.matches(self.path.name)):
            if not any(mapping.matches(self.path.name, name) for name in book.sheet_names):
                sheets = listing(book.sheet_names)
                raise UnreadableError(f"It has no sheet '{mapping.sheet}', only: {sheets}.")
        by_file_name = not any(mapping.sheet for mapping in mappings if mapping.kind != SKIP)
        unnamed: list[tuple[Sheet, Plan]] = []
        n_named = 0
        for name in book.sheet_names:
            plan = self._plan(name)
            if plan and all(kind == SKIP for _, kind in plan):
                continue
            header_row = next((m.header_row for m, _ in plan if m.header_row), None)
            own = next((m for m, kind in plan if kind != SKIP), self.settings.reading)
            choices = Choices(own.hidden_rows, own.struck_out)
            sheet = book.sheet(name, _keys(plan), header_row, choices)
            if sheet and plan and self._is_named(name):
                n_named += 1
                yield from self._chunks(sheet, plan)
            elif sheet:
                unnamed.append((sheet, plan if by_file_name else []))
        chosen = _only_table(unnamed, n_named)
        for sheet, plan in unnamed:
            if sheet is chosen:
                yield from self._chunks(sheet, plan)
            else:
                self._remark(sheet.name, "unknown_file", _SHEET_NOT_READ)


def _only_table(unnamed: list[tuple[Sheet, Plan]], n_named: int) -> Sheet | None:
    """The one sheet that the file's name speaks of. Of several, one could be a copy."""
    planned = [sheet for sheet, plan in unnamed if plan]
    tables = [s for s, plan in unnamed if not _keys(plan).isdisjoint(map(header_key, s.header))]
    if len(tables) + min(n_named, 1) > 1 and tables:
        raise UnreadableError(
            f"It is unclear whether to read the sheets {listing(s.name for s in tables)}. Start "
            'the name of each with its kind, or set sheet in a [[file]] mapping; "*" reads all.',
            rule="ambiguous",
        )
    return next(iter(tables or ([] if n_named else planned)), None)


def read_chunks(
    path: Path,
    settings: Settings,
    remarks: list[pd.DataFrame],
    ahead: Callable[[Iterator[Chunk]], Iterator[Chunk]] = iter,
) -> Iterator[Chunk]:
    """The rows of a data file. Findings on the file as a whole are added to `remarks`.

    Parse each chunk before asking for the next. Only `ahead` may read on meanwhile.
    """
    file = _File(path, settings, remarks)
    mappings = settings.mappings_for(path.name)
    if mappings and all(mapping.skips_file for mapping in mappings):
        return iter(())
    if path.suffix.lower() == ".parquet" or any(mapping.source for mapping in mappings):
        chunks = file.parquet_chunks()
    else:
        chunks = file.workbook_chunks() if is_workbook(path) else file.text_chunks()
    return file.with_remarks(ahead(chunks))
