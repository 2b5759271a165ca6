"""The results of the one analysis that a table or a plot is made of, and where they come from."""

from sqlalchemy import Connection

from tagledger.pipeline.analyses.naming import chosen_analyses
from tagledger.pipeline.analyses.staleness import in_words
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.store.labels import labelled_results
from tagledger.report.content import Entry, read_content


def read_entries(
    connection: Connection, name: str, *, study: str | None, season: str | None, label: str | None
) -> list[Entry]:
    """The analysis's result in each season of one study that has it. One at least has figures."""
    view = "estimates" if label is None else "labelled_estimates"
    if label is not None:
        labelled_results(connection, label)
    found = chosen_analyses(connection, [name], view, study=study, season=season, label=label) or ()
    if len(studies := {address.study for address in found}) > 1:
        raise UsageError(
            f"'{name}' could be {listing(sorted(found))}. Name one in full, or give --study."
        )
    content = read_content(connection, studies.pop(), label)
    entries = [entry for entry in content.entries if entry.version.address in found]
    if not any(entry.result.has_figures for entry in entries):
        version, result = entries[-1].version, entries[-1].result
        raise TagledgerError(
            f"{version} has no figures ({result.status}): {result.note} Nothing was written."
        )
    if stale := {(e.version.address, e.version.version): e.stale for e in entries if e.stale}:
        progress.notice(in_words(stale))
    return entries


def status(entry: Entry) -> str:
    """The result's status, with all else that a reader of a copy must not miss."""
    marks = {"simulated": entry.answer["simulated"], "out of date": entry.stale}
    return ", ".join([entry.result.status, *(mark for mark, holds in marks.items() if holds)])
