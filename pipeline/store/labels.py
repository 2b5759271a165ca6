"""Named sets of results."""

from sqlalchemy import Connection, func, select

from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import NAME_CHARACTERS, suggestion
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.rows import add, add_all
from tagledger.pipeline.store.views import read_view
from tagledger.schema.results import label, label_result


def read_labels(connection: Connection) -> list[dict[str, object]]:
    query = select(label, func.count().label("n_results")).join_from(label, label_result)
    rows = connection.execute(query.group_by(*label.c).order_by(label.c.label_id))
    return [dict(row) for row in rows.mappings()]


def _result_ids(connection: Connection, name: str) -> set[int]:
    query = select(label_result.c.result_id).join_from(label_result, label)
    return set(connection.scalars(query.where(label.c.name == name)))


def labelled_results(connection: Connection, name: str) -> set[int]:
    if ids := _result_ids(connection, name):
        return ids
    known = connection.scalars(select(label.c.name))
    raise UsageError(f"There is no label '{name}'. {suggestion(name, known)}")


def add_label(database: Database, name: str, note: str | None, **place: str | None) -> int:
    """Name the current results for good, and count them. Saying the same again changes nothing."""
    if not name.strip() or not name.isprintable() or len(name) > NAME_CHARACTERS:
        raise UsageError("A label needs a short name on one line, such as assessment-2026.")
    database.require()
    with database.writing() as connection, connection.begin():
        rows = read_view(connection, "estimates", (), position=0, **place)
        ids = {row["result_id"] for row in rows}
        if not ids:
            raise TagledgerError("There are no such results to label.")
        if existing := _result_ids(connection, name):
            if existing == ids:
                return len(ids)
            raise TagledgerError(
                f"The label '{name}' is fixed to other results. Choose a new name."
            )
        if not all(row["up_to_date"] for row in rows):
            raise TagledgerError(
                "Records were loaded after the last run. Run 'tagledger estimate' first."
            )
        who = {"labelled_at": provenance.now(), "user_name": provenance.user_name()}
        label_id = add(connection, label, name=name, note=note, **who)
        add_all(connection, label_result, [{"label_id": label_id, "result_id": i} for i in ids])
    return len(ids)
