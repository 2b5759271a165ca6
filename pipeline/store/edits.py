"""The fixes and acceptances that are in force, and the findings that they concern."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, select

from tagledger.pipeline.store.links import Scope
from tagledger.pipeline.store.rows import (
    Query,
    add_all,
    among,
    current,
    in_lots,
    next_id,
    read_rows,
    retire,
)
from tagledger.pipeline.store.views import view_table
from tagledger.schema.edits import acceptance, accepted_finding, fix
from tagledger.schema.kinds import CAPTURES
from tagledger.schema.ledger import batch, finding, load, season, source_file
from tagledger.schema.records import TABLES, doubted_record

Row = dict[str, Any]


def fixes_of(connection: Connection, kind: str, record_id: int) -> list[Row]:
    """The fixes of a current record, oldest first. Of two on one column, the later holds.

    Each has `column_name`, `old_value`, `new_value`, `reason`, `user_name`, `made_at` and
    `has_lapsed`. The values are None for a private column, and empty for a blank.
    """
    view, table = view_table(kind).c, TABLES[kind]
    place = connection.execute(select(view.sheet, view.line).filter_by(record_id=record_id)).first()
    if place is None:
        return []
    file = select(source_file.c.first_file_id).select_from(table.join(batch).join(source_file))
    names = ("column_name", "old_value", "new_value", "reason", "user_name", "made_at")
    query = select(*(fix.c[name] for name in (*names, "has_lapsed"))).where(
        current(fix),
        fix.c.first_file_id.in_(file.where(table.c.record_id == record_id)),
        fix.c.kind.in_((kind, CAPTURES.name)),
    )
    query = query.filter_by(**place._asdict()).order_by(fix.c.made_at, fix.c.fix_id)
    return read_rows(connection, query)


def read_current(connection: Connection, table: Table, season_id: int | None) -> list[Row]:
    query = select(table).where(current(table)).filter_by(season_id=season_id)
    return read_rows(connection, query.order_by(*table.primary_key))


def replace_current(connection: Connection, table: Table, scope: Scope, rows: list[Row]) -> None:
    """Make these the season's rows. Those that are stored already stay as they are."""
    (key,), new, gone = table.primary_key, list(rows), []
    for stored in read_current(connection, table, scope.season_id):
        if same := next((row for row in new if row.items() <= stored.items()), None):
            new.remove(same)
        else:
            gone.append(stored[key.name])
    retire(connection, table, scope.load_id, among(key, gone))
    where = {"season_id": scope.season_id, "added_load_id": scope.load_id}
    numbered = enumerate(new, next_id(connection, table))
    add_all(connection, table, [row | where | {key.name: number} for number, row in numbered])


def forget_values(
    connection: Connection, season_id: int, is_private: Callable[[str, str], bool]
) -> None:
    """A column may become private after it was fixed."""
    columns = select(fix.c.kind, fix.c.column_name).filter_by(season_id=season_id).distinct()
    for kind, name in connection.execute(columns.where(fix.c.old_value.is_not(None))).all():
        if is_private(kind, name):
            own = fix.update().filter_by(season_id=season_id, kind=kind, column_name=name)
            connection.execute(own.values(old_value=None, new_value=None))


def acceptances_of(connection: Connection, study_id: int) -> list[Row]:
    """Those of all the study's seasons, each with its `season`."""
    query = select(acceptance, season.c.name.label("season")).join_from(acceptance, season)
    query = query.where(current(acceptance), season.c.study_id == study_id)
    return read_rows(connection, query.order_by("acceptance_id"))


def accepted_rules(connection: Connection) -> set[str]:
    return set(connection.scalars(select(acceptance.c.rule).where(current(acceptance))))


def current_findings(
    connection: Connection, study: str | None, rules: Collection[str]
) -> list[Row]:
    """Those of loads that count, each with its `finding_id`, and whether it `is_accepted`."""
    view = view_table("findings").c
    keys = ("load_id", "rule", "file")
    standing = select(*(view[name] for name in keys)).distinct()
    standing = standing.where(view.is_current, view.rule.in_(rules), view.load_status == "loaded")
    found = (standing.where(view.study == study) if study else standing).subquery()
    accepted = select(accepted_finding.c.finding_id).join(acceptance).where(current(acceptance))
    is_accepted = finding.c.finding_id.in_(accepted).label("is_accepted")
    query = select(finding, load.c.study, load.c.season, is_accepted).join_from(finding, load)
    query = query.join(found, found.c.load_id == finding.c.load_id)
    query = query.where(found.c.rule == finding.c.rule, found.c.file == finding.c.file)
    return read_rows(connection, query.order_by("finding_id"))


def records_at(
    connection: Connection, study: str, name: str, file: str, lines: Collection[int]
) -> list[Row]:
    """The current records on these lines of a season's file, each with its `kind` and `codes`."""
    found = []
    versions = select(source_file.c.first_file_id).join(season).where(current(source_file))
    versions = versions.where(season.c.name == name, source_file.c.name == file).correlate(None)
    batches = select(batch.c.kind, batch.c.batch_id).join(source_file)
    own = connection.execute(batches.where(source_file.c.first_file_id.in_(versions))).all()
    for kind in dict.fromkeys(each.kind for each in own):
        view, table = view_table(kind), TABLES[kind]
        tags = [column for column in table.c if column.name.endswith("tag_code")]
        query = select(view.c.sheet, view.c.line, view.c.record_id, table.c.row_hash, *tags)
        query = query.join_from(table, view, view.c.record_id == table.c.record_id)
        query = query.where(among(table.c.batch_id, (each.batch_id for each in own)))
        for row in connection.execute(
            query.where(view.c.study == study, among(view.c.line, lines))
        ):
            codes = [code for code in row[4:] if code]
            found.append(row._asdict() | {"kind": kind, "codes": codes})
    return found


def mark_accepted(connection: Connection, pairs: Iterable[tuple[int, int]]) -> None:
    """Pairs of a finding and its acceptance."""
    new = set(pairs) - {tuple(row) for row in connection.execute(select(accepted_finding))}
    rows = [{"finding_id": each, "acceptance_id": by} for each, by in sorted(new)]
    add_all(connection, accepted_finding, rows)


def close_doubts(connection: Connection, load_id: int, accepted: Row, records: list[Row]) -> None:
    """Results no longer name this finding on these records."""
    doubt = doubted_record.c
    same = [doubt[name] == accepted[name] for name in ("rule", "column_name", "value")]
    for record in records:
        own = (doubt.kind == record["kind"]) & (doubt.record_id == record["record_id"])
        retire(connection, doubted_record, load_id, own, *same)


def _of_files(scope: Scope, kind: str, *where: ColumnElement[bool]) -> Query:
    """The study's current records from the files whose current version is such."""
    table = TABLES[kind]
    firsts = select(source_file.c.first_file_id).where(current(source_file), *where).correlate(None)
    batches = select(batch.c.batch_id).join(source_file).where(batch.c.study_id == scope.study_id)
    batches = batches.where(source_file.c.first_file_id.in_(firsts))
    return select(table.c.record_id).where(current(table), table.c.batch_id.in_(batches))


def added_records(connection: Connection, scope: Scope, kind: str, name: str) -> list[int]:
    """Those of the season's file of this name, and the tagged ones of its namesakes."""
    table, is_named = TABLES[kind], source_file.c.name == name
    query = _of_files(scope, kind, is_named, source_file.c.season_id == scope.season_id)
    ids = set(connection.scalars(query))
    if "tag_code" in table.c:
        query = _of_files(scope, kind, is_named).where(table.c.tag_code.is_not(None))
        ids.update(connection.scalars(query))
    return sorted(ids)


def records_like(
    connection: Connection, scope: Scope, kind: str, name: str, tags: Iterable[Any], but: list[int]
) -> list[int]:
    """Outside files of this name, and those `but`: the records with these tags.

    A tag that is no text stands for the season's records without one.
    """
    table, file = TABLES[kind], source_file.c
    where, given = (file.name != name, ~among(file.first_file_id, but)), list(tags)
    codes = sorted({tag for tag in given if isinstance(tag, str)})
    queries = [
        _of_files(scope, kind, *where).where(table.c.tag_code.in_(c)) for c in in_lots(codes)
    ]
    if not all(isinstance(tag, str) for tag in given):
        own = _of_files(scope, kind, *where, file.season_id == scope.season_id)
        queries.append(own.where(table.c.tag_code.is_(None)) if "tag_code" in table.c else own)
    return [record_id for query in queries for record_id in connection.scalars(query)]


def files_with(connection: Connection, kind: str, code: str) -> list[Row]:
    """The `study`, `season`, `file` and `line` of a tag's records, and of its rows set aside."""
    view, aside = view_table(kind).c, view_table("set_aside").c
    names = ("study", "season", "file", "line")
    queries = [select(*(aside[name] for name in names)).filter_by(kind=kind, tag_code=code)]
    for column in (view[name] for name in ("tag_code", "second_tag_code") if name in view):
        queries.append(select(*(view[name] for name in names)).where(column == code))
    return [row for query in queries for row in read_rows(connection, query)]
