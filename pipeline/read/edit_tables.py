"""The small tables that `add`, `fix` and `accept` write, and that people may type as well."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tagledger.pipeline.common.findings import RULES, UnreadableError
from tagledger.pipeline.common.text import listing, suggestion, to_json
from tagledger.pipeline.read import ACCEPTED_CSV, FIXES_CSV
from tagledger.pipeline.read.cells.words import FORMULA_START
from tagledger.schema.kinds import FILE_KINDS

# What a spreadsheet would only compute, such as a longitude or a phone number.
_HARMLESS = re.compile(r"[-+][\d .()-]+")


@dataclass(frozen=True, slots=True, kw_only=True)
class Fix:
    """A value to read in the place of `old`. `row` has the other values that tell its row, as JSON.

    Both are as the file gives them, whatever else is fixed. `line` only decides between equals.
    """

    kind: str
    tag_code: str = ""
    column: str
    old: str
    new: str
    reason: str
    user_name: str = ""
    made_at: str = ""
    file: str = ""
    sheet: str = ""
    line: str = ""
    row: str = ""
    own_line: int = 0

    @property
    def identity(self) -> str:
        return to_json(json.loads(self.row or "{}") | {"tag_code": self.tag_code})


@dataclass(frozen=True, slots=True, kw_only=True)
class Acceptance:
    """A finding that was looked into. `record` is the digest of a record that has no tag."""

    rule: str
    tag_code: str = ""
    reason: str
    user_name: str = ""
    made_at: str = ""
    file: str = ""
    line: str = ""
    record: str = ""
    message: str = ""


def _read(path: Path) -> tuple[list[str], str, dict[int, list[str]]]:
    """A table's header, its delimiter, and its rows by line."""
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except UnicodeError:
        raise UnreadableError("It is not in UTF-8. Save it as CSV UTF-8.") from None
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        header = [name.strip() for name in next(reader, [])]
        numbered = [(reader.line_num, row) for row in reader]
        rows = {line: row for line, row in numbered if "".join(row).strip()}
    except csv.Error as error:
        raise UnreadableError(f"Line {reader.line_num} cannot be read: {error}.") from None
    for line in (line for line, row in rows.items() if "".join(row[len(header) :]).strip()):
        raise UnreadableError(f"Line {line} has more cells than the header. Put quotes on text.")
    return header, delimiter, rows


def _guarded(text: str) -> str:
    return "'" + text if FORMULA_START.match(text) and not _HARMLESS.fullmatch(text) else text


def with_rows(path: Path, new: Sequence[Mapping[str, str]]) -> tuple[bytes, int]:
    """A table's bytes with more rows, and with any columns that they bring; and its last line."""
    header, delimiter, rows = _read(path) if path.exists() else ([], ",", {})
    header += dict.fromkeys(name for row in new for name in row if name not in header)
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(row + [""] * (len(header) - len(row)) for row in rows.values())
    writer.writerows([_guarded(row.get(name, "")) for name in header] for row in new)
    return stream.getvalue().encode("utf-8-sig"), stream.getvalue().count("\n")


def _unguarded(text: str) -> str:
    return (text.removeprefix("'") if FORMULA_START.match(text) else text).strip()


def _entries(
    path: Path, known: set[str], needed: tuple[str, ...], may_be_blank: tuple[str, ...] = ()
) -> Iterator[tuple[int, dict[str, str]]]:
    header, _, rows = _read(path)
    for name in (name for name in header if name not in known):
        raise UnreadableError(f"It has no use for a column '{name}'. {suggestion(name, known)}")
    if absent := [name for name in (*needed, *may_be_blank) if name not in header]:
        raise UnreadableError(f"Its header lacks {listing(absent)}.")
    for line, row in rows.items():
        cells = dict.fromkeys(header, "") | dict(zip(header, map(_unguarded, row), strict=False))
        if blank := [name for name in needed if not cells[name]]:
            raise UnreadableError(f"Line {line} gives no {blank[0]}. Fill it in.")
        if not re.fullmatch(r"[0-9]{0,9}", cells.get("line", "")) or "\0" in "".join(row):
            raise UnreadableError(f"Line {line} has no number under `line`, or is damaged.")
        yield line, cells


def _is_row(text: str) -> bool:
    try:
        return all(isinstance(value, str) for value in json.loads(text or "{}").values())
    except (ValueError, AttributeError):
        return False


def _fixes(path: Path) -> Iterator[Fix]:
    known = set(Fix.__slots__) - {"own_line"}
    for line, cells in _entries(path, known, ("kind", "column", "reason"), ("old", "new")):
        fix = Fix(**cells, own_line=line)
        if fix.kind not in FILE_KINDS:
            hint = suggestion(fix.kind, FILE_KINDS)
            raise UnreadableError(f"Line {line}: '{fix.kind}' is no kind of record. {hint}")
        if not _is_row(fix.row) or not (fix.tag_code or fix.row):
            raise UnreadableError(
                f"Line {line} does not say which row to fix. Give its tag_code, or under `row` "
                'its values, as {"caught_on": "2020-05-01"}.'
            )
        yield fix


def _acceptances(path: Path) -> Iterator[Acceptance]:
    for line, cells in _entries(path, set(Acceptance.__slots__), ("rule", "reason")):
        each = Acceptance(**cells)
        if each.rule not in RULES:
            hint = suggestion(each.rule, RULES)
            raise UnreadableError(f"Line {line}: '{each.rule}' is not a rule. {hint}")
        if not (each.tag_code or each.file):
            raise UnreadableError(f"Line {line} names no finding. Give its tag_code or its file.")
        yield each


@dataclass(slots=True)
class EditTables:
    """A folder's fixes and acceptances. What it has added is among its data files."""

    fixes: list[Fix] = field(default_factory=list)
    acceptances: list[Acceptance] = field(default_factory=list)

    def take(self, path: Path) -> bool:
        """Read a file if it is one of the two tables."""
        if path.name == FIXES_CSV:
            self.fixes = list(_fixes(path))
        elif path.name == ACCEPTED_CSV:
            self.acceptances = list(_acceptances(path))
        return path.name in (FIXES_CSV, ACCEPTED_CSV)
