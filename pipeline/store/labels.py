"""Named sets of results."""

from sqlalchemy import Connection, select

from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.store.rows import add, add_all
from tagledger.schema.results import label, label_result


def result_ids(connection: Connection, name: str) -> set[int]:
    query = select(label_result.c.result_id).join_from(label_result, label)
    return set(connection.scalars(query.where(label.c.name == name)))


def labelled_results(connection: Connection, name: str) -> set[int]:
    if ids := result_ids(connection, name):
        return ids
    known = connection.scalars(select(label.c.name))
    raise UsageError(f"There is no label '{name}'. {suggestion(name, known)}")


def write_label(connection: Connection, name: str, note: str | None, ids: set[int]) -> None:
    who = {"labelled_at": provenance.now(), "user_name": provenance.user_name()}
    label_id = add(connection, label, name=name, note=note, **who)
    add_all(connection, label_result, [{"label_id": label_id, "result_id": i} for i in ids])
