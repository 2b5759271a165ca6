"""`add`, `fix` and `accept`: rows for a table in the season's folder, which is then loaded."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.findings import RULES, UnreadableError, place_of
from tagledger.pipeline.common.text import closest, listing, suggestion
from tagledger.pipeline.ingest.accepting import findings_with_records
from tagledger.pipeline.ingest.amending import Amendment, amend
from tagledger.pipeline.ingest.edits import fixes_for
from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.read import ACCEPTED_CSV, ADDED_BY, ADDED_CSV, FIXES_CSV
from tagledger.pipeline.read.cells.marks import CellError
from tagledger.pipeline.read.edit_tables import Acceptance, Fix
from tagledger.pipeline.read.fixing import Row, find_rows, is_same, read_typed, rows_of
from tagledger.pipeline.read.folder import SeasonFolder, open_folder
from tagledger.pipeline.read.layout.added_mapping import added_mapping, is_named
from tagledger.pipeline.read.layout.chunk import Chunk
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.store import definitions, edits, holdings
from tagledger.pipeline.store.database import Database
from tagledger.schema.kinds import CAPTURES, FILE_KINDS, KINDS

_PLACE = re.compile(r"(?P<file>.+?\.\w+)(?::(?P<sheet>[^:]+))?:(?P<line>[0-9]{1,9})")
_ABOUT_THE_CAPTURE = re.compile(r"^(released|recaptured)(?=_(on|until|time)$)")
Season = tuple[str, str]


def _signature(reason: str | None, *, needed: bool = True) -> dict[str, str]:
    if needed and not (reason or "").strip():
        raise UsageError("Say why, with --reason.")
    when = f"{provenance.now():%Y-%m-%d %H:%M:%S} UTC"
    why = " ".join((reason or "").split())
    return dict(zip(ADDED_BY, (provenance.user_name(), when, why), strict=True))


def _require_kind(kind: str) -> None:
    if kind not in KINDS:
        raise UsageError(f"'{kind}' is not a kind of record. {suggestion(kind, KINDS)}")


def _seasons(connection: Connection, named: str | None) -> dict[Season, Path]:
    """The loaded seasons that STUDY/SEASON, STUDY or SEASON stands for, with their folders."""
    folders = holdings.last_folders(connection)
    loaded = [(each.study, each.name) for each in definitions.read_seasons(connection)]
    found = [each for each in loaded if named in (None, "/".join(each), *each)]
    if not found:
        hint = suggestion(named or "", map("/".join, loaded))
        raise UsageError(f"No season{f' {named}' if named else ''} is loaded. {hint}")
    return {each: Path(folders[each]) for each in found if each in folders}


def _open(season: Season, path: Path) -> tuple[SeasonFolder, Settings]:
    folder = open_folder(path) if path.is_dir() else None
    settings = folder and folder.toml.settings
    if not (folder and settings) or (settings.study, settings.season) != season:
        raise TagledgerError(
            f"{'/'.join(season)} was loaded from {path}, where that season cannot be read now. "
            "Nothing was changed. Load its folder with 'tagledger run', and try again."
        )
    return folder, settings


def _check_values(kind: str, values: Mapping[str, str], settings: Settings) -> None:
    fields, mapping = FILE_KINDS[kind].by_name, added_mapping(kind, settings.file)
    others = [*mapping.keep, *mapping.private]
    named = [name for name in others if name != "*"]
    for name, text in values.items():
        is_open = "*" in others and not closest(name, fields, 0.8) and name not in ADDED_BY
        if name in ("extra", "log_cells") or not (
            name in fields or is_named(name, named) or is_open
        ):
            hint = suggestion(
                name, [*(n for n in fields if n not in ("extra", "log_cells")), *named]
            )
            raise UsageError(
                f"'{name}' is no column of {kind}. {hint} Any other must be under `keep` or "
                "`private` in a [[file]] block."
            )
        try:
            if name in fields and fields[name].type == "date":
                read_typed(fields[name], text)
        except CellError as error:
            raise TagledgerError(f"{name}: {error} Nothing was changed.") from None


def add(
    database: Database, season: str, kind: str, values: Mapping[str, str], reason: str | None = None
) -> LoadReport:
    """Add one record to a loaded season."""
    _require_kind(kind)
    if not (values := {name: text for name, text in values.items() if text}):
        raise UsageError("Give the record's values, as COLUMN=VALUE.")

    def prepare(connection: Connection) -> Amendment:
        (found, path), *others = _seasons(connection, season).items()
        if others:
            names = listing(map("/".join, [found, *dict(others)]), most=30)
            raise UsageError(f"Name one season: {names}.")
        _check_values(kind, values, _open(found, path)[1])
        row = {**values, **_signature(reason, needed=False)}
        return Amendment(path / ADDED_CSV.format(kind=kind), [row])

    return amend(database, prepare)


def _places(
    connection: Connection, target: str, kind: str, season: str | None
) -> dict[tuple[Season, Path], dict[str, set[int]]]:
    """For each season that may have the row, its files and their lines as they were loaded."""
    seasons, found = _seasons(connection, season), dict[tuple[Season, Path], dict[str, set[int]]]()
    for row in edits.files_with(connection, kind, target):
        if (own := (row["study"], row["season"])) in seasons:
            lines = found.setdefault((own, seasons[own]), {}).setdefault(row["file"], set())
            lines.add(row["line"])
    if not found and (place := _PLACE.fullmatch(target)):
        file = Path(place["file"])
        for own, path in seasons.items():
            is_there = file.name == place["file"] or file.parent.resolve() == path.resolve()
            if (path / file.name).exists() and (is_there or file.parent.name == path.name):
                found[own, path] = {file.name: {int(place["line"])}}
    if not found:
        raise TagledgerError(
            f"No row of {kind} is known as {target}. Give a tag code, or FILE:LINE as in "
            f"releases.csv:12. 'tagledger tag' shows the lines of a fish, also in a series."
        )
    return found


def _rows_meant(
    folder: SeasonFolder, settings: Settings, name: str, target: str, kind: str, lines: set[int]
) -> list[tuple[Row, dict[str, str]]]:
    """The rows of a file as it is now, each with the values that are fixed in it already."""
    if (file := next((each for each in folder.files if each.name == name), None)) is None:
        raise TagledgerError(f"{name} is not read from {folder.path}. Put it back to fix it.")
    fixes = fixes_for(name, folder.edits.fixes, (each.name for each in folder.files))
    patch, place = find_rows(file.path, settings, fixes), _PLACE.fullmatch(target)
    codes = [target, *(fix.tag_code for fix in fixes if fix.new == target)]
    tags = ("tag_code", "second_tag_code")

    def choose(chunk: Chunk, rows: pd.DataFrame) -> "pd.Series[bool]":
        chosen = rows["line"].isin(lines) | rows.filter(tags).isin(codes).any(axis=1)
        return chosen & (chunk.kind in (kind, CAPTURES.name))

    found = [(row, patch.values.get(row.at, {})) for row in rows_of(file.path, settings, choose)]
    if place:
        return [f for f in found if f[0].line in lines and place["sheet"] in (None, f[0].sheet)]
    found = [(r, new) for r, new in found if any(new.get(n, r.value(n)) == target for n in tags)]
    # Only the load has told which rows of a log are of this kind.
    return [(row, new) for row, new in found if row.kind == kind or row.line in lines]


def _address(folder: Path, file: str, sheet: str, line: int | None) -> str:
    return ":".join(filter(None, (f"{folder.name}/{file}", sheet, str(line or 0))))


def fix(
    database: Database,
    target: str,
    kind: str,
    values: Mapping[str, str],
    reason: str,
    season: str | None = None,
) -> LoadReport:
    """Give other values to the one record of a tag, or of FILE:LINE."""
    _require_kind(kind)
    _signature(reason)

    def prepare(connection: Connection) -> Amendment:
        found = []
        for place, files in _places(connection, target, kind, season).items():
            folder, settings = _open(*place)
            for name, lines in files.items():
                try:
                    meant = _rows_meant(folder, settings, name, target, kind, lines)
                except UnreadableError as error:
                    raise TagledgerError(f"{name}: {error}") from None
                found += [(folder.path, settings, name, *each) for each in meant]
        if len(found) != 1:
            raise TagledgerError(_not_one(target, kind, found))
        path, settings, name, row, fixed = found[0]
        new = dict(values)
        if row.kind == CAPTURES.name:
            new = {_ABOUT_THE_CAPTURE.sub("caught", column): v for column, v in new.items()}
        _check_values(row.kind, new, settings)
        where = {"file": name, "sheet": row.sheet, "line": str(row.line), "row": row.identity}
        signed = where | _signature(reason) | {"kind": row.kind, "tag_code": row.value("tag_code")}
        fixes = [
            {"column": column, "old": row.value(column), "new": text} | signed
            for column, text in new.items()
            if not is_same(row.kind, column, fixed.get(column, row.value(column)), text)
        ]
        if not fixes:
            raise TagledgerError(f"{name}, line {row.line} has these values. Nothing was changed.")
        rows = [
            {column: each[column] for column in Fix.__slots__ if column in each} for each in fixes
        ]
        return Amendment(path / FIXES_CSV, rows, (name, row.sheet, row.line))

    return amend(database, prepare)


def _not_one(
    target: str, kind: str, found: list[tuple[Path, Settings, str, Row, dict[str, str]]]
) -> str:
    if not found:
        return f"The file has no row of {kind} at {target} now. Load its folder, and look again."
    choices = [(_address(path, name, row.sheet, row.line), row) for path, _, name, row, _ in found]
    if len(dict(choices)) == 1:
        return f"{target} gives {len(found)} records, which a fix cannot tell apart. Edit the file."
    days = (
        " ".join([address, *(f"({v})" for n, v in row.cells.items() if n.endswith("_on"))])
        for address, row in choices
    )
    return f"{len(found)} rows fit {target}. Name one in its place: {listing(days, most=20)}."


def accept(
    database: Database, rule: str, target: str, reason: str, season: str | None = None
) -> LoadReport:
    """Accept the warning of a rule on one tag, on FILE:LINE, or on a file as a whole."""
    if rule not in RULES:
        raise UsageError(f"'{rule}' is not a rule. {suggestion(rule, RULES)}")
    _signature(reason)

    def prepare(connection: Connection) -> Amendment:
        seasons, by_address = (
            _seasons(connection, season),
            dict[tuple[Season, str], list[edits.Row]](),
        )
        everywhere = []
        for each in findings_with_records(connection, None, [rule]):
            if (own := (each["study"], each["season"])) in seasons and not each["is_accepted"]:
                address = _address(seasons[own], each["file"], each["sheet"], each["line"])
                short = f"{each['file']}:{each['line']}"
                names = (address, address.partition("/")[2], short, each["file"], *each["codes"])
                everywhere.append(each["codes"][0] if each["codes"] else address)
                if target in names:
                    by_address.setdefault((own, address), []).append(each)
        if not by_address:
            hint = f"It is open on {listing(dict.fromkeys(everywhere))}." if everywhere else ""
            raise TagledgerError(f"No {rule} is open on {target}. {hint}".strip())
        if len(by_address) > 1:
            choices = listing((address for _, address in by_address), most=20)
            studies = " Add --season STUDY/SEASON." * (len({a for _, a in by_address}) == 1)
            raise TagledgerError(
                f"Several fit {target}. Name one in its place: {choices}.{studies}"
            )
        (((own, _), found),) = by_address.items()
        if found[0]["severity"] == "error":
            raise TagledgerError(
                f"{place_of(found[0])} is an error, whose row is set aside, and only a warning can "
                "be accepted. Use 'tagledger fix', or lower the rule under [rules]."
            )
        _open(own, seasons[own])
        rows = (_acceptance(each, target, reason) for each in found)
        return Amendment(seasons[own] / ACCEPTED_CSV, list(map(asdict, dict.fromkeys(rows))))

    return amend(database, prepare)


def _acceptance(found: edits.Row, target: str, reason: str) -> Acceptance:
    code = target if target in found["codes"] else next(iter(found["codes"]), "")
    return Acceptance(
        rule=found["rule"],
        tag_code=code,
        file=found["file"],
        line=str(found["line"] or ""),
        record="" if code else found["record"],
        message=found["message"],
        **_signature(reason),
    )
