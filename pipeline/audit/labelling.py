"""Fixing the current results under a name."""

from tagledger.pipeline.analyses.staleness import in_words, why_stale
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import NAME_CHARACTERS
from tagledger.pipeline.store import labels
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.views import read_view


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
        if existing := labels.result_ids(connection, name):
            if existing == ids:
                return len(ids)
            raise TagledgerError(
                f"The label '{name}' is fixed to other results. Choose a new name."
            )
        chosen = {Address(row["study"], row["season"], row["analysis"]) for row in rows}
        if stale := {key: why for key, why in why_stale(connection).items() if key[0] in chosen}:
            raise TagledgerError(f"Nothing was labelled. {in_words(stale)}")
        labels.write_label(connection, name, note, ids)
    return len(ids)
