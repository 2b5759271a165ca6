"""Summaries of the stored records and of what was found in them."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, or_, select, true

from tagledger.pipeline.store.rows import among, current, current_at
from tagledger.pipeline.store.views import view_table
from tagledger.schema.ledger import batch, load, load_change, study
from tagledger.schema.records import TABLES, set_aside_row

_MOST_ERRORS = 10
_MOST_OF_A_RULE = 100


def record_counts(connection: Connection, studies: Sequence[str] | None) -> list[dict[str, Any]]:
    """The current `n_records` and `n_set_aside` of each season and kind."""
    change, aside = load_change.c, view_table("set_aside").c
    keys = (load.c.study, load.c.season, change.kind)
    # The ledger's own sums, since counting the records would read them all.
    stored = select(*keys, func.sum(change.n_added - change.n_retired)).join_from(load_change, load)
    aside_keys = (aside.study, aside.season, aside.kind)
    counts = {
        "n_records": connection.execute(stored.group_by(*keys)).all(),
        "n_set_aside": connection.execute(
            select(*aside_keys, func.count()).group_by(*aside_keys)
        ).all(),
    }
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for name, found in counts.items():
        for *place, count in found:
            if count and (studies is None or place[0] in studies):
                blank = dict(zip(("study", "season", "kind"), place, strict=True))
                rows.setdefault(tuple(place), blank | dict.fromkeys(counts, 0))[name] = int(count)
    return [rows[key] for key in sorted(rows)]


def finding_groups(
    connection: Connection, studies: Sequence[str] | None, load_ids: Collection[int]
) -> list[dict[str, Any]]:
    """The open findings of these studies or loads by season, rule and file.

    Each group has its `count`, and its `first` findings in the order of their lines.
    """
    found = view_table("open_findings").c
    names = ("study", "season", "load_status", "severity", "rule", "file")
    keys = [found[name] for name in names]
    order = (found.sheet, func.coalesce(found.line, 0), found.message)
    query = select(*keys, found.sheet, found.line, found.message).add_columns(
        func.count().over(partition_by=keys).label("count"),
        func.row_number().over(partition_by=keys, order_by=order).label("turn"),
    )
    if studies is not None:
        query = query.where(or_(found.study.in_(studies), found.load_id.in_(load_ids)))
    rows = query.subquery()
    first = select(rows).where(rows.c.turn <= _MOST_OF_A_RULE)
    groups: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in connection.execute(first.order_by(*rows.c[names], rows.c.turn)).mappings():
        group = groups.setdefault(tuple(row[name] for name in names), dict(row, first=[]))
        group["first"].append(dict(row))
    return list(groups.values())


def open_finding_counts(connection: Connection) -> dict[tuple[str | None, str], int]:
    """By study and season, or by None and the folder where that names neither."""
    found = view_table("open_findings").c
    keys = (found.study, func.coalesce(found.season, found.folder))
    rows = connection.execute(select(*keys, func.count()).group_by(*keys))
    return {(study_name, place): count for study_name, place, count in rows}


def n_set_aside_at(
    connection: Connection, load_id: int | None = None, study_ids: Collection[int] | None = None
) -> int:
    """The rows in quarantine after a load, or now."""
    query = select(func.count()).select_from(set_aside_row.join(batch))
    query = query.where(true() if study_ids is None else among(batch.c.study_id, study_ids))
    when = current(set_aside_row) if load_id is None else current_at(set_aside_row, load_id)
    return connection.scalar(query.where(when)) or 0


class Refusal(NamedTuple):
    """The latest load of a folder, with its first few errors as rows of `findings`.

    If the folder names no `study`, it is the one that was last loaded from it.
    """

    load_id: int
    study: str | None
    n_errors: int
    errors: list[dict[str, Any]]


def refusals(connection: Connection) -> dict[str, Refusal]:
    """The folders that stand refused: neither they nor their season have been loaded since."""
    standing: dict[str, Any] = {}
    studies: dict[str, str] = {}
    ended = select(load.c.load_id, load.c.folder, load.c.study, load.c.season, load.c.status)
    ended = ended.where(load.c.action == "ingest", load.c.status.in_(("loaded", "refused")))
    for row in connection.execute(ended.order_by(load.c.load_id)):
        standing = {
            folder: old
            for folder, old in standing.items()
            if folder != row.folder and (row.study is None or old[2:4] != row[2:4])
        }
        if row.status == "refused":
            standing[row.folder] = row
        else:
            studies[row.folder] = row.study
    found, refused = view_table("findings"), {}
    for folder, row in standing.items():
        errors = select(found).filter_by(load_id=row.load_id, severity="error")
        count = connection.scalar(select(func.count()).select_from(errors.subquery()))
        order = (found.c.file, func.coalesce(found.c.line, 0), found.c.rule, found.c.message)
        first = connection.execute(errors.order_by(*order).limit(_MOST_ERRORS)).mappings()
        named = row.study or studies.get(folder)
        refused[folder] = Refusal(row.load_id, named, count or 0, list(map(dict, first)))
    return refused


def positions(connection: Connection, study_name: str) -> list[dict[str, Any]]:
    """The `n_fish` of each `kind` by `latitude` and `longitude`, to a hundredth of a degree."""
    batches = select(batch.c.batch_id).join(study).where(study.c.name == study_name)
    found: list[dict[str, Any]] = []
    for kind, count in (("releases", "n_released"), ("recaptures", "n_recaptured")):
        records = TABLES[kind]
        places = [records.c.latitude, records.c.longitude]
        cells = [(func.round(each * 100) / 100).label(each.name) for each in places]
        known = select(*cells, records.c[count].label("n_fish"))
        known = known.where(*(each.is_not(None) for each in places), current(records))
        rows = known.where(records.c.batch_id.in_(batches)).subquery().c
        total = func.coalesce(func.sum(rows.n_fish), 0).label("n_fish")
        query = select(rows.latitude, rows.longitude, total).group_by(rows.latitude, rows.longitude)
        found += (dict(row, kind=kind) for row in connection.execute(query).mappings())
    return found
