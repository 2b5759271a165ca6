"""Fixing the current results under a name, and finding what stood behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from tagledger.pipeline.analyses.inheriting import by_name, in_full
from tagledger.pipeline.analyses.naming import chosen_analyses
from tagledger.pipeline.analyses.staleness import in_words, why_stale
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import NAME_CHARACTERS
from tagledger.pipeline.store import labels, lineage
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, StoredSeason, read_seasons
from tagledger.pipeline.store.moments import Moment, label_moment
from tagledger.pipeline.store.names import Names
from tagledger.pipeline.store.views import read_view


def add_label(
    database: Database,
    name: str,
    note: str | None,
    analyses: Sequence[str] | None = None,
    **place: str | None,
) -> int:
    """Name the current results for good, and count them. Saying the same again changes nothing."""
    if not name.strip() or not name.isprintable() or len(name) > NAME_CHARACTERS:
        raise UsageError("A label needs a short name on one line, such as assessment-2026.")
    database.require()
    with database.writing() as connection, connection.begin():
        only = chosen_analyses(connection, analyses, "estimates", **place)
        rows = read_view(connection, "estimates", (), position=0, analysis=only, **place)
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


@dataclass(frozen=True, slots=True)
class Frozen:
    """A label's `results` by number, under the names of its time, and the seasons behind them.

    The settings of those have only the analyses that were labelled, or that feed such a one.
    """

    moment: Moment
    results: dict[int, Address]
    seasons: list[StoredSeason]


def freeze(
    connection: Connection,
    name: str,
    study: str | None = None,
    season: str | None = None,
    only: frozenset[Address] | None = None,
) -> Frozen:
    """Studies are taken whole, since a fish's release and returns may lie in any season."""
    ids, versions = labels.labelled_results(connection, name), lineage.read_versions(connection)
    chosen = [i for i in sorted(ids) if versions[i].address.is_of(study, season)]
    chosen = [i for i in chosen if only is None or versions[i].address in only]
    if not chosen:
        raise UsageError(f"The label '{name}' has no result of that study and season.")
    used, waiting = set[int](), set(chosen)
    while waiting:
        used |= waiting
        waiting = {u for i in waiting for u in lineage.read_upstream(connection, i).values()} - used
    needed = {versions[i].address for i in used}
    studies, moment = {address.study for address in needed}, label_moment(connection, name)

    def pruned(stored: StoredSeason) -> StoredSeason:
        own = {a.analysis for a in needed if a.is_of(stored.study, stored.name)}
        named = by_name(stored.settings.get("analysis", ()))
        blocks = [in_full(block, named) for name, block in named.items() if name in own]
        return replace(stored, settings=stored.settings | {"analysis": blocks})

    names, now = Names(connection, moment.load_id), {i: versions[i].address for i in chosen}
    return Frozen(
        moment,
        {i: Address(*names.of_season(a.study, a.season), a.analysis) for i, a in now.items()},
        [pruned(s) for s in read_seasons(connection, moment.load_id) if s.study in studies],
    )
