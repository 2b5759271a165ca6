"""Sums that outlast a command, so that a later one reads only the records added since."""

import json
from collections.abc import Iterable

from sqlalchemy import Connection, select

from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store import attempts, kept, names
from tagledger.pipeline.store.erasures import RESULT
from tagledger.pipeline.store.totals import Selection, Source, Totals
from tagledger.schema.ledger import season, study
from tagledger.schema.privacy import redaction
from tagledger.schema.results import analysis, restatement, result, result_input, result_source, run

_MOST_KEPT = 500_000


def as_json(totals: Totals) -> str:
    parts = ("types", "rows", "hashes", "n_set_aside")
    return json.dumps({name: getattr(totals, name) for name in parts})


def from_json(
    connection: Connection, result_id: int, position: int, selection: str, digest: str, text: str
) -> Totals:
    """The sums of one of a result's inputs, with its sources."""
    of = result_source.c
    query = select(of.batch_id, of.n_records, of.first_line, of.last_line).order_by(of.batch_id)
    found = connection.execute(query.filter_by(result_id=result_id, position=position))
    sources = [Source(*row) for row in found]
    return Totals(Selection.from_json(selection), digest, sources=sources, **json.loads(text))


def keep_sums(
    connection: Connection, analysis_id: int, result_id: int, inputs: Iterable[Totals]
) -> None:
    """In place of those that the analysis had. Analyses that read the same share one copy."""
    new = {
        digest(t.selection.to_json()): kept.Work.sealed(as_json(t).encode(), (result_id, t.digest))
        for t in inputs
        if len(t.rows) <= _MOST_KEPT and not t.selection.cuts
    }
    kept.write(connection, "sums", new, analysis_id)


def _read_after(
    connection: Connection, study_id: int, kind: str, summed_at: int, load_id: int
) -> int | None:
    """The load after which records have to be added to the sums. None if adding will not do."""
    changes = attempts.last_changes(connection)
    undone = (
        names.last_renames(connection).get(study_id, 0),
        attempts.last_changes(connection, retiring=True).get((study_id, kind), 0),
        # A recapture takes attributes from its release.
        changes.get((study_id, "releases"), 0) if kind == "recaptures" else 0,
    )
    if max(undone) > summed_at:
        return None
    return summed_at if changes.get((study_id, kind), 0) > summed_at else load_id


def earlier_sums(
    connection: Connection, selection: Selection, load_id: int
) -> tuple[Totals, int] | None:
    """The sums that this software last gave an analysis of the study, and a load that they hold at.

    None unless their records have since only been added to.
    """
    if selection.cuts:
        return None
    read, text = result_input.c, selection.to_json()
    erased = select(redaction.c.row_id).filter_by(kind=RESULT)
    query = (
        select(read.result_id, read.position, read.digest, run.c.load_id, study.c.study_id)
        .select_from(result_input.join(result).join(run))
        .join(analysis, analysis.c.analysis_id == result.c.analysis_id)
        .join(season, season.c.season_id == analysis.c.season_id)
        .join(study, study.c.study_id == season.c.study_id)
        .where(read.selection == text, study.c.name == selection.study)
        .where(run.c.load_id <= load_id)
        .where(read.result_id.not_in(erased))
        .where(read.result_id.not_in(select(restatement.c.result_id)))
    )
    if not (found := connection.execute(query.order_by(read.result_id.desc()).limit(1)).first()):
        return None
    if not (at := _read_after(connection, found.study_id, selection.kind, found.load_id, load_id)):
        return None
    work = kept.read(connection, "sums", subject=digest(text)).get(digest(text))
    if not (work and work.holds_for((found.result_id, found.digest))):
        return None
    sums = work.content.decode()
    totals = from_json(connection, found.result_id, found.position, text, found.digest, sums)
    return totals, at
