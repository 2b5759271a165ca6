"""Where each season stands, and what waits for somebody."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from tagledger.pipeline.analyses.staleness import Key, why_stale
from tagledger.pipeline.store.definitions import Address, read_definitions
from tagledger.pipeline.store.lineage import read_versions
from tagledger.pipeline.store.quality import Refusal, open_finding_counts, refusals
from tagledger.pipeline.store.views import read_view


@dataclass(frozen=True, slots=True)
class Status:
    """`seasons` are rows of `season_status`, each with its `n_open` findings.

    `doubtful` has the status of each current result that is not fit for use.
    """

    seasons: list[dict[str, Any]]
    refused: dict[str, Refusal]
    stale: dict[Key, str]
    unestimated: list[Address]
    doubtful: dict[Address, str]


def read_status(connection: Connection, study: str | None, season: str | None) -> Status:
    place = {"study": study, "season": season}
    stale = {key: why for key, why in why_stale(connection).items() if key[0].is_of(study, season)}
    n_open = open_finding_counts(connection)
    rows = read_view(connection, "season_status", (), **place)
    refused = refusals(connection)
    for row in rows:
        own = row["study"], row["season"]
        row["n_open"] = n_open.get(own, 0) + n_open.get((None, row["folder"]), 0)
        # SQL cannot see a corrected method until an upgrade or a run has noted it.
        if row["state"] == "current" and any(address[:2] == own for address, _ in stale):
            row["state"] = "stale"
    folders = {row["folder"] for row in rows if row["state"] == "refused"}
    estimated = {version.address for version in read_versions(connection).values()}
    defined = (definition.address for definition in read_definitions(connection))
    return Status(
        sorted(rows, key=lambda row: (row["study"] or "", row["season"] or row["folder"])),
        {folder: refusal for folder, refusal in refused.items() if folder in folders},
        stale,
        [a for a in defined if a not in estimated and a.is_of(study, season)],
        {
            Address(row["study"], row["season"], row["analysis"]): row["status"]
            for row in read_view(connection, "results", ("result_id",), is_current=True, **place)
            if row["status"] not in ("ok", "warning")
        },
    )
