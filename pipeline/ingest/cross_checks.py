"""The checks that need other records. They run on the stored rows, before the commit."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.findings import Level, graded, joined
from tagledger.pipeline.ingest.linking import link_batches, link_tags
from tagledger.pipeline.rules import recaptures
from tagledger.pipeline.store import links, records
from tagledger.pipeline.store.links import Scope

Check = Callable[[Connection, Scope], Iterator[pd.DataFrame]]


def _tags_have_releases(connection: Connection, scope: Scope) -> Iterator[pd.DataFrame]:
    yield recaptures.unknown_tag(link_tags(connection, scope))


def _recaptures_fit_releases(connection: Connection, scope: Scope) -> Iterator[pd.DataFrame]:
    for pairs in links.new_pairs(connection, scope):
        yield from recaptures.check_pairs(pairs)


_TAGGED = {"releases", "recaptures"}
# In order: the kinds whose change calls for the check, the kind that it blames, and the check.
CHECKS: tuple[tuple[set[str], str, Check], ...] = (
    (_TAGGED, "recaptures", _tags_have_releases),
    (_TAGGED, "recaptures", link_batches),
    (_TAGGED, "recaptures", _recaptures_fit_releases),
)


def run_check(
    connection: Connection,
    scope: Scope,
    kind: str,
    check: Check,
    levels: Mapping[str, Mapping[str, Level]],
) -> pd.DataFrame:
    """A check's findings, each with its record's place and graded by that record's season."""
    found = [frame for frame in check(connection, scope) if len(frame)]
    if not found:
        return joined([])
    findings = pd.concat(found)
    places = records.places(connection, kind, findings["record_id"].tolist())
    findings = joined([findings.join(places, on="record_id")])
    return joined(
        graded(rows, levels.get(str(season), {})) for season, rows in findings.groupby("season")
    )
