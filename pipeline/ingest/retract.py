"""Withdrawing a file or a season. Its records are retired, and their history stays."""

from sqlalchemy import Connection

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.findings import errors_in, joined
from tagledger.pipeline.common.text import listing, plural, suggestion
from tagledger.pipeline.ingest.transaction import Transaction
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.store import attempts, definitions, files, links, records
from tagledger.pipeline.store.attempts import Change
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, StoredSeason
from tagledger.pipeline.store.files import StoredFile
from tagledger.schema.ledger import load


def _find(
    connection: Connection, study: str | None, season: str | None, file: str | None
) -> tuple[StoredSeason, list[StoredFile]]:
    seasons = definitions.read_seasons(connection)
    found = [s for s in seasons if study in (None, s.study) and season == s.name]
    if len(found) != 1:
        names = listing((f"{s.study}/{s.name}" for s in found or seasons), most=30)
        raise UsageError(f"Name one loaded season: {names or 'there are none'}.")
    live = [
        f for f in files.read_files(connection, found[0].season_id) if f.retired_load_id is None
    ]
    chosen = [stored for stored in live if file in (None, stored.name)]
    if file is not None and not chosen:
        hint = suggestion(file, (stored.name for stored in live))
        raise UsageError(f"The season has no loaded file '{file}'. {hint}")
    return found[0], chosen


def _dependants(work: Transaction) -> str | None:
    """Why other records cannot do without what was withdrawn."""
    orphans = links.orphaned_recaptures(work.connection, work.load_id)
    if len(orphans):
        places = records.describe_places(work.connection, "recaptures", orphans.head(3))
        return f"{plural(len(orphans), 'recapture')} would lose their release: {'; '.join(places)}."
    for error in errors_in(joined(work.findings)).head(1).to_dict("records"):
        return f"{error['file']}, line {error['line']}: {error['message']}"
    return None


def retract(
    database: Database, study: str | None, season: str | None, file: str | None, reason: str | None
) -> tuple[dict[str, Change], list[Address]]:
    """Withdraw one file, or without `file` the whole season with its analyses.

    It gives the changes to the records, and the results that are no longer current.
    """
    database.require()
    with database.writing() as connection:
        with connection.begin():
            attempts.mark_dead_attempts(connection, load)
            stored, chosen = _find(connection, study, season, file)
        what = f"{file or 'The whole season'}{f': {reason}' if reason else ''}"
        entry = {"action": "retract", "study": stored.study, "season": stored.name, "reason": what}
        with attempts.attempt(connection, load, **entry) as load_id:
            with connection.begin() as transaction:
                work = Transaction(
                    connection, load_id, Settings(**stored.settings | {"quarantine": False})
                )
                work.withdraw(chosen)
                if obstacle := _dependants(work):
                    transaction.rollback()
                else:
                    if file is None:
                        definitions.retire_settings(connection, stored.season_id, load_id)
                        definitions.replace_definitions(connection, stored.season_id, load_id, {})
                    attempts.write_changes(
                        connection, load_id, stored.study_id, work.writer.changes
                    )
                    attempts.finish(connection, load, load_id, "loaded")
                    return dict(work.writer.changes), definitions.withdrawn_by(connection, load_id)
            with connection.begin():
                attempts.finish(connection, load, load_id, "refused", reason=f"{what}. {obstacle}")
    raise TagledgerError(
        f"Nothing was retracted, because current records depend on it. {obstacle} "
        "Retract or correct those first."
    )
