"""Keeping plots between reports. No report waits or fails for the sake of it."""

from collections.abc import Mapping
from contextlib import suppress

from sqlalchemy import Connection, LargeBinary, bindparam, cast, select

from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.rows import next_id
from tagledger.schema.kept_plots import kept_plots
from tagledger.schema.privacy import erasure


class KeptPlots:
    """What is kept now, by subject. Make it before reading the results that will be drawn."""

    def __init__(self, database: Database) -> None:
        self._database, self._next_erasure = database, 0
        self.found: dict[str, bytes] = {}
        with suppress(TagledgerError), database.reading() as connection:
            query = select(kept_plots.c.subject, cast(kept_plots.c.plots, LargeBinary))
            self.found = dict(connection.execute(query).all())
            self._next_erasure = next_id(connection, erasure)

    def keep(self, new: Mapping[str, bytes]) -> None:
        if not new:
            return
        with suppress(TagledgerError), self._database.writing_if_free() as connection:
            # What was drawn before an erasure may show the erased text.
            if connection and next_id(connection, erasure) == self._next_erasure:
                rows = [{"subject": subject, "plots": plots} for subject, plots in new.items()]
                connection.execute(
                    kept_plots.delete().filter_by(subject=bindparam("subject")), rows
                )
                connection.execute(kept_plots.insert(), rows)


def forget_plots(connection: Connection) -> None:
    connection.execute(kept_plots.delete())
