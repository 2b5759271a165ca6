"""Writing tables as CSV, Excel or Parquet, so that text stays text in a spreadsheet."""

import errno
import io
import os
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.scratch import scratch_folder
from tagledger.pipeline.read.cells.words import FORMULA_START
from tagledger.schema.kinds import KINDS

FORMATS = ("csv", "xlsx", "parquet")
# At least one frame, all with the same columns.
Chunks = Iterable[pd.DataFrame]
_EXCEL_ROWS = 1_048_576
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PLAIN_NUMBER = r"-[0-9]+(\.[0-9]+)?"


class _UnwrittenError(TagledgerError):
    """Its cause is the system's error."""


@contextmanager
def left_as_it_was(path: Path) -> Iterator[None]:
    """Around work that does not touch `path` yet. A failure names it, and no scratch file."""
    try:
        yield
    except (OSError, _UnwrittenError) as raised:
        error = raised if isinstance(raised, OSError) else raised.__cause__
        number = getattr(error, "errno", None)
        advice = "Check its folders and who may write there"
        if number in _NO_ROOM:
            advice = "Make room on its disk"
        raise _UnwrittenError(
            f"{path} could not be written: {os.strerror(number) if number else error}. "
            f"Whatever was there is as it was. {advice}, or name another place."
        ) from error


def require_on_disk(path: Path) -> None:
    """A network disk may only now say that it is full."""
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the path's place only once it is whole."""
    with left_as_it_was(path), ExitStack() as stack:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = stack.enter_context(scratch_folder(path.parent)) / path.name
        yield scratch
        require_on_disk(scratch)
        try:
            scratch.replace(path)
        except PermissionError:
            raise TagledgerError(
                f"{path} cannot be replaced, and is as it was. Close any program that has it "
                "open, or name another file."
            ) from None


def _guarded(rows: pd.DataFrame) -> pd.DataFrame:
    """An apostrophe before text that would be run as a formula. Reading takes it off again."""
    rows = rows.copy()
    for name in rows.columns[rows.dtypes == "str"]:
        text = rows[name]
        risky = text.str.match(FORMULA_START.pattern) & ~text.str.fullmatch(_PLAIN_NUMBER)
        rows[name] = text.mask(risky, "'" + text)
    return rows


def _write_csv(path: Path, chunks: Chunks) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        for position, rows in enumerate(chunks):
            _guarded(rows).to_csv(stream, index=False, header=position == 0, lineterminator="\r\n")


def _write_parquet(path: Path, chunks: Chunks) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    tables = (pa.Table.from_pandas(rows, preserve_index=False) for rows in chunks)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table.cast(first.schema))


def _write_cell(
    sheet: Any, row: int, column: int, value: Any, formats: Mapping[str, Any], exact: bool
) -> None:
    if isinstance(value, str):
        # Reading takes an apostrophe off such text, so one that is the user's own needs another.
        doubled = value.startswith("'") and FORMULA_START.match(value)
        sheet.write_string(row, column, "'" + value if doubled else value, formats["text"])
    elif isinstance(value, pd.Timestamp):
        form = formats["day" if value == value.normalize() else "time"]
        sheet.write_datetime(row, column, value.tz_localize(None).to_pydatetime(), form)
    elif isinstance(value, float) and pd.notna(value) and exact and float(f"{value:.15g}") != value:
        # Excel would round away the last digits, and the record would come back changed.
        sheet.write_string(row, column, repr(value), formats["text"])
    elif pd.notna(value):
        sheet.write(row, column, value)


@contextmanager
def workbook(scratch: Path, **options: bool) -> Iterator[Any]:
    """A workbook for a path from `replacing`, which fails with an `OSError` as other files do."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # Zipped in memory, since a zip file that cannot be finished prints a traceback of its own.
    zipped = io.BytesIO()
    book = Workbook(zipped, {"tmpdir": scratch.parent, **options})
    yield book
    try:
        book.close()
    except FileCreateError as error:
        (cause,) = error.args
        traceback.clear_frames(cause.__traceback__)  # Closes the zip file before its memory goes.
        raise cause from None
    scratch.write_bytes(zipped.getbuffer())


def _write_workbook(path: Path, tables: Mapping[str, Chunks]) -> None:
    with workbook(path, constant_memory=True) as book:
        forms = {"text": "@", "day": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm:ss"}
        formats = {name: book.add_format({"num_format": form}) for name, form in forms.items()}
        for name, chunks in tables.items():
            sheet, line = book.add_worksheet(name[:31]), 0
            sheet.freeze_panes(1, 0)
            for rows in chunks:
                header = [tuple(rows.columns)] if line == 0 else []
                sheet.set_column(0, len(rows.columns), 16)
                if line + len(header) + len(rows) > _EXCEL_ROWS:
                    raise TagledgerError(
                        f"{name} has more rows than a sheet holds. Use CSV or Parquet."
                    )
                for values in (*header, *rows.itertuples(index=False, name=None)):
                    for column, value in enumerate(values):
                        _write_cell(sheet, line, column, value, formats, name in KINDS)
                    line += 1


def format_of(path: Path) -> str:
    ending = path.suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise UsageError(f"End the name '{path}' with .csv, .xlsx or .parquet.")
    return ending


def write_tables(path: Path, tables: Mapping[str, Chunks]) -> None:
    """Write one file, in the format that its name ends with. Only a workbook holds several."""
    ending = format_of(path)
    with replacing(path) as scratch:
        if ending == "xlsx":
            _write_workbook(scratch, tables)
        else:
            (chunks,) = tables.values()
            (_write_csv if ending == "csv" else _write_parquet)(scratch, chunks)
