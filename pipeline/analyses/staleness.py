"""Which current results may be about to change, and why. Whatever shows a result asks here."""

from collections.abc import Iterator, Mapping

import pandas as pd
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from tagledger.pipeline.analyses.registry import MISSING, find_method
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.store import results
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, Definition, read_definitions
from tagledger.pipeline.store.postgres_sessions import NOT_PERMITTED
from tagledger.pipeline.store.views import read_view, view_chunks

ADVICE = "Run 'tagledger estimate'."
# A result, by its analysis and its version.
Key = tuple[Address, int]
_KEY_COLUMNS = ["study", "season", "analysis", "version"]
_Stored = list[tuple[Definition, results.Newest]]


def _stored(connection: Connection) -> _Stored:
    newest = results.read_newest(connection)
    definitions = read_definitions(connection)
    return [(d, newest[d.analysis_id]) for d in definitions if d.analysis_id in newest]


def _corrections(stored: _Stored) -> dict[int, str]:
    """By analysis: those whose method is not the installed one, and all that they feed."""
    found, causes = {}, {}
    for definition, result in stored:
        method = find_method(result.method)
        if method is not MISSING and method.version != result.method_version:
            change = "has been corrected" if method.version > result.method_version else "went back"
            cause = f"{result.method} {change} from version {result.method_version} to "
            cause += f"{method.version}."
            found[definition.analysis_id] = f"The method {cause}"
            causes[result.fingerprint] = f"It rests on {definition.address}, whose method {cause}"
    while fed := [
        (definition, result, causes[used])
        for definition, result in stored
        for used in result.upstream.values()
        if used in causes and definition.analysis_id not in found
    ]:
        for definition, result, cause in fed:
            found[definition.analysis_id] = causes[result.fingerprint] = cause
    return found


def record_corrections(connection: Connection) -> int:
    """Let SQL know what only the installed release can tell, and count the results."""
    found = _corrections(_stored(connection))
    results.mark_corrected(connection, found)
    return len(found)


def warn_of_unrecorded(database: Database) -> None:
    """A query cannot write, so it can only say that `up_to_date` has yet to learn of a release."""
    with database.reading(any_role=True) as connection:
        try:
            stored = _stored(connection)
        except DBAPIError as error:
            if getattr(error.orig, "sqlstate", None) != NOT_PERMITTED:
                raise
            # A role that has only the views cannot tell.
            return
    if new := _corrections(stored).keys() - {d.analysis_id for d, _ in stored if d.correction}:
        progress.notice(
            f"up_to_date does not yet know that this release corrects {plural(len(new), 'result')}."
            " Run 'tagledger db upgrade'."
        )


def why_stale(connection: Connection, *, labelled: bool = False) -> dict[Key, str]:
    """The reasons of each stale result. Later loads are no fault of a `labelled` one."""
    stored = _stored(connection)
    corrections = _corrections(stored)
    loads = [] if labelled else read_view(connection, "loads", ("load_id",), status="loaded")
    found = {}
    for definition, result in stored:
        reasons = [corrections.get(definition.analysis_id) or definition.correction]
        checked_at = definition.checked_load_id or 0
        if loads and (last := loads[-1])["load_id"] > checked_at:
            place = "/".join(filter(None, (last["study"], last["season"])))
            reasons.append(
                f"Records were loaded after the last run, most recently by load {last['load_id']} "
                f"({last['action']} {place}, {str(last['started_at'])[:16]} UTC)."
            )
        if any(reasons):
            found[definition.address, result.version] = " ".join(filter(None, reasons))
    return found


def in_words(stale: Mapping[Key, str]) -> str:
    """A line for each reason, with the results that have it."""
    by_reason: dict[str, list[Address]] = {}
    for (address, _), reason in stale.items():
        by_reason.setdefault(reason, []).append(address)
    lines = [f"  {listing(names, 3)}: {reason}" for reason, names in by_reason.items()]
    return "\n".join([f"{plural(len(stale), 'result')} out of date:", *lines, ADVICE])


def marked_chunks(
    connection: Connection, name: str, as_of: int | None = None, **equal: object
) -> Iterator[pd.DataFrame]:
    """A view on its way out. Stale results in it are named, and are never `up_to_date`."""
    stale, shown = None, dict[Key, str]()
    for rows in view_chunks(connection, name, as_of, **equal):
        if set(_KEY_COLUMNS) <= set(rows.columns):
            if stale is None:
                stale = why_stale(connection, labelled="label" in rows)
            keys = [(Address(*row[:3]), row[3]) for row in rows[_KEY_COLUMNS].to_numpy()]
            shown |= {key: stale[key] for key in keys if key in stale}
            if shown and "up_to_date" in rows:
                holds = pd.Series([key not in stale for key in keys], rows.index)
                rows["up_to_date"] = holds.astype(rows["up_to_date"].dtype)
        yield rows
    if shown:
        progress.notice(in_words(shown))
