"""Summaries of the stored records and of what was found in them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, func, select, true

from tagledger.pipeline.store.views import view_table
from tagledger.schema.ledger import load, load_change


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
        for study, season, kind, count in found:
            if count and (studies is None or study in studies):
                blank = {"study": study, "season": season, "kind": kind} | dict.fromkeys(counts, 0)
                rows.setdefault((study, season, kind), blank)[name] = int(count)
    return [rows[key] for key in sorted(rows)]


def finding_counts(connection: Connection, studies: Sequence[str] | None) -> list[dict[str, Any]]:
    """The current findings by season and rule, with their `count` and one `example`."""
    found = view_table("findings").c
    keys = (found.study, found.season, found.load_status, found.severity, found.rule, found.file)
    query = select(*keys, func.count().label("count"), func.min(found.message).label("example"))
    query = query.where(found.is_current, true() if studies is None else found.study.in_(studies))
    return [
        dict(row) for row in connection.execute(query.group_by(*keys).order_by(*keys)).mappings()
    ]
