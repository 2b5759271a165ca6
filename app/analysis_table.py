"""An analysis as one table: a row for each year or stratum, and a column for each quantity."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from tagledger.chosen_analysis import status
from tagledger.pipeline.audit.summary import rounded
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.results.result import Figure, Row
from tagledger.report.content import Entry
from tagledger.report.plots.series import year_column
from tagledger.table_files import FORMATS, replacing, write_tables

_PARTS = ("standard_error", "lower", "upper", "unit")


@dataclass(frozen=True, slots=True)
class _Line:
    """One stratum of one result, with its figures by quantity."""

    entry: Entry
    stratum: Row
    figures: dict[str, Figure] = field(default_factory=dict)


def _lines(entry: Entry, *, with_season: bool) -> list[_Line]:
    """Years first, and the figures of the whole last."""
    lines: dict[tuple[Any, ...], _Line] = {}
    for figure, term in zip(entry.result.figures, entry.result.terms, strict=True):
        stratum = dict(term.values)
        words = (part for value in stratum.values() for part in _parts(stratum_name({"": value})))
        if sorted(words) != sorted(_parts(figure.stratum)):
            stratum["stratum"] = figure.stratum
        if year := year_column(stratum):
            stratum = {year: stratum[year]} | stratum
        if with_season:
            stratum = {"season": entry.answer["season"]} | stratum
        line = lines.setdefault((figure.stratum, *stratum), _Line(entry, stratum))
        line.figures[figure.quantity] = figure
    return list(lines.values())


def _parts(stratum: str) -> list[str]:
    return stratum.split(" / ") if stratum else []


def _blocks(entries: Sequence[Entry]) -> list[list[_Line]]:
    """The lines that have the same kind of stratum. Those with years come first, in their order."""
    blocks: dict[tuple[str, ...], list[_Line]] = {}
    for entry in entries:
        for line in _lines(entry, with_season=len(entries) > 1):
            blocks.setdefault(tuple(line.stratum), []).append(line)
    for block in blocks.values():
        if year := year_column(block[0].stratum):
            block.sort(key=lambda line: (line.entry.answer["season"], str(line.stratum[year])))
    return sorted(blocks.values(), key=lambda b: (not year_column(b[0].stratum), len(b[0].stratum)))


def _quantities(lines: Sequence[_Line]) -> list[str]:
    """In the order of their method."""
    present = dict.fromkeys(name for line in lines for name in line.figures if name)
    return [
        name
        for name in dict.fromkeys([*lines[0].entry.method.quantities, *present])
        if name in present
    ]


def _origin(entry: Entry) -> Row:
    version = entry.version
    return {
        "status": status(entry),
        "warnings": entry.answer.in_words(notes=False),
        "notes": entry.answer.in_words(notes=True),
        **version.address._asdict(),
        "role": entry.role,
        "version": version.version,
        "method": version.method,
        "options": entry.options,
        "built_on": "; ".join(map(str, entry.upstream)),
        "files": "; ".join(dict.fromkeys(row["file"] for row in entry.files)),
        "load_id": version.load_id,
        "run_id": version.run_id,
        "fingerprint": version.fingerprint,
    }


def _frame(lines: Sequence[_Line], origins: dict[int, Row]) -> pd.DataFrame:
    """Unrounded. Each row says where it comes from, so that it can be copied alone."""
    columns: dict[str, list[Any]] = {}
    for quantity in _quantities(lines):
        figures = [line.figures.get(quantity) for line in lines]
        columns[quantity] = [figure and figure.value for figure in figures]
        for part in _PARTS:
            cells = [figure and getattr(figure, part) for figure in figures]
            if any(cell not in (None, "") for cell in cells):
                columns[f"{quantity}_{part}"] = cells
    about = [origins[line.entry.version.result_id] for line in lines]
    columns |= {name: [row[name] for row in about] for name in about[0]}
    strata = {}
    for name in dict.fromkeys(name for line in lines for name in line.stratum):
        cells = [line.stratum.get(name) for line in lines]
        if cells == columns.get(name):
            del columns[name]
        strata[f"stratum_{name}" if name in columns else name] = cells
    return pd.DataFrame({name: _column(cells) for name, cells in (strata | columns).items()})


def _column(cells: list[Any]) -> "pd.Series[Any]":
    kinds = {type(cell) for cell in cells if cell is not None}
    dtype = "Int64" if kinds == {int} else "float" if kinds <= {int, float} else "str"
    return pd.Series(cells, dtype=dtype)


def _text(value: object) -> str:
    """Text that stays text in Markdown."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(str(value).split()))


def _grid(header: Sequence[str], rows: Iterable[Sequence[str]], n_names: int) -> Iterator[str]:
    rule = ["---"] * n_names + ["---:"] * (len(header) - n_names)
    yield from (f"| {' | '.join(map(_text, cells))} |" for cells in (header, rule, *rows))
    yield ""


def _cell(line: _Line, quantity: str, *, with_unit: bool) -> str:
    if (figure := line.figures.get(quantity)) is None:
        return ""
    value, _, limits = rounded(asdict(figure))
    words = [value or "no estimate", limits and f"({limits})", figure.unit if with_unit else ""]
    return " ".join(filter(None, words))


def _markdown_block(lines: Sequence[_Line]) -> Iterator[str]:
    titles, mixed = {}, set()
    for quantity in _quantities(lines):
        unit, *others = {line.figures[quantity].unit for line in lines if quantity in line.figures}
        mixed |= {quantity} if others else set()
        titles[quantity] = _title(quantity) + (f" ({unit})" if unit and not others else "")
    names = list(lines[0].stratum)
    cells = [[_cell(line, q, with_unit=q in mixed) for q in titles] for line in lines]
    if set(names) <= {"season"}:
        # Figures of the whole are many and their rows few, so they run down the page.
        header = [line.stratum.get("season", "Estimate") for line in lines]
        return _grid(["Quantity", *header], zip(titles.values(), *cells, strict=True), 1)
    rows = (
        [*(stratum_name({"": value}) for value in line.stratum.values()), *own]
        for line, own in zip(lines, cells, strict=True)
    )
    return _grid([*map(_title, names), *titles.values()], rows, len(names))


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _markdown(blocks: Sequence[Sequence[_Line]], origins: Sequence[Row]) -> Iterator[str]:
    yield f"## {_text(origins[0]['study'])}: {_text(origins[0]['analysis'])}\n"
    yield "Estimates, with their 95% intervals in brackets.\n"
    for block in blocks:
        yield from _markdown_block(block)
    for origin in origins:
        yield f"### Season {_text(origin['season'])}\n"
        for name, value in origin.items():
            if value and name not in ("study", "season", "analysis"):
                yield f"- {_title(name)}: {_text(value)}"
        yield ""


def write_table(entries: Sequence[Entry], out: Path) -> int:
    """Write the file in the format that its name ends with, and count its rows."""
    ending = out.suffix.lower().lstrip(".")
    if ending not in (*FORMATS, "md"):
        raise UsageError(f"End the name '{out}' with .csv, .xlsx, .md or .parquet.")
    blocks = _blocks(entries)
    lines = [line for block in blocks for line in block]
    origins = {entry.version.result_id: _origin(entry) for entry in entries}
    if ending == "md":
        with replacing(out) as scratch:
            scratch.write_text("\n".join(_markdown(blocks, list(origins.values()))), "utf-8")
    else:
        write_tables(out, {"table": [_frame(lines, origins)]})
    return len(lines)
