"""Checking a past result: that nothing was altered, and that it recomputes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy import Connection

from tagledger.pipeline.analyses.job import Job
from tagledger.pipeline.analyses.recipe import make_recipe
from tagledger.pipeline.analyses.registry import MISSING, find_method, present_options, why_missing
from tagledger.pipeline.analyses.variants import compute_with_variants
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.read.records import row_hashes
from tagledger.pipeline.results.differences import differences
from tagledger.pipeline.results.result import Result, Upstream
from tagledger.pipeline.store import erasures, lineage, records, seals
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, SeasonHistory
from tagledger.pipeline.store.figure_details import altered_details, with_strata
from tagledger.pipeline.store.lineage import Version
from tagledger.pipeline.store.names import Names
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.totals import read_totals
from tagledger.schema.kinds import KINDS


@dataclass(frozen=True, slots=True)
class Verdict:
    """`corrected` is an untouched result that a later version of its method does not give.

    `missing` is one that cannot be recomputed, for want of its method's package. `erased` is
    one that cannot since it was split or chosen by personal details that have been removed.
    """

    outcome: Literal["same", "corrected", "differs", "missing", "erased"]
    faults: list[str]
    stored: Result
    recomputed: Result | None


@dataclass
class Verifier:
    """Checks any number of results, and each batch of records behind them once."""

    database: Database
    versions: Mapping[int, Version]
    _altered: dict[int, list[tuple[int, float]]] = field(default_factory=dict)

    def _altered_lines(
        self, connection: Connection, kind: str, batch_id: int, load_id: int
    ) -> list[int]:
        """The records of a batch, as of a load, whose values are not those that were hashed."""
        if batch_id not in self._altered:
            self._altered[batch_id] = []
            redacted = erasures.redacted(connection, kind)
            for rows in records.read_batch(connection, kind, batch_id):
                rows["now"] = row_hashes(KINDS[kind], rows)
                wrong = rows[rows["now"] != rows["row_hash"]]
                pairs = zip(wrong["record_id"], wrong["now"], strict=True)
                wrong = wrong.loc[[redacted.get(record_id) != now for record_id, now in pairs]]
                ends = wrong["retired_load_id"].fillna(math.inf)
                self._altered[batch_id] += zip(wrong["line"], ends, strict=True)
        return [line for line, retired_at in self._altered[batch_id] if retired_at > load_id]

    def _is_erased(self, connection: Connection, version: Version) -> bool:
        return version.result_id in erasures.redacted(connection, erasures.RESULT)

    def _alterations(self, connection: Connection, version: Version) -> Iterator[str]:
        """Found without the method, so that they show whichever version of it is installed."""
        if not seals.is_intact(connection, version.result_id):
            yield "The result was altered after it was stored."
            return
        for selection, digest in lineage.read_digests(connection, version.result_id):
            totals = read_totals(connection, selection, version.load_id)
            if totals.digest != digest and not self._is_erased(connection, version):
                yield f"The {selection.kind} are not those that it was computed from."
            for source in totals.sources:
                batch = (selection.kind, source.batch_id, version.load_id)
                if lines := self._altered_lines(connection, *batch):
                    yield (
                        f"{plural(len(lines), 'record')} of {selection.kind} changed after "
                        f"loading; the first was read from line {lines[0]}."
                    )

    def _job(self, connection: Connection, version: Version, peeled_at: int | None = None) -> Job:
        """`peeled_at` is the load of a retrospective that it feeds, and that runs it again."""
        load_id = peeled_at or version.load_id
        names = Names(connection, load_id)
        given = lineage.options_at(connection, version, load_id) if peeled_at else version.options

        def address_then(each: Version) -> Address:
            return Address(*names.of_season(*each.address[:2]), each.address.analysis)

        def upstream(result_id: int) -> Upstream:
            used, feeding = self.versions[result_id], lineage.read_upstream(connection, result_id)
            built_on = frozenset(self.versions[i].fingerprint for i in feeding.values())
            result = with_strata(connection, result_id, read_result(connection, result_id))
            name = str(address_then(used))
            options = present_options(used.method, lineage.options_at(connection, used, load_id))
            return Upstream(name, used.method, used.fingerprint, result, built_on, options)

        ids = lineage.read_upstream(connection, version.result_id)
        named = find_method(version.method).options(**given).references()
        if peeled_at:
            # A rename may have changed how its options name them.
            then = [r.path for r in named]
            first = find_method(version.method).options(**version.options).references()
            ids = {new: ids[r.path] for new, r in zip(then, first, strict=False) if r.path in ids}
        used = {path: upstream(result_id) for path, result_id in ids.items()}
        recipe = make_recipe(
            address_then(version),
            version.method,
            given,
            {path: each.fingerprint for path, each in used.items()},
            SeasonHistory(connection, load_id),
            load_id,
        )
        upstreams = {reference.path: used.get(reference.path) for reference in named}
        feeding = ids if peeled_at or "retrospective" in given else {}
        feeders = {p: self._job(connection, self.versions[i], load_id) for p, i in feeding.items()}
        return Job(recipe, self.database.name, load_id, upstreams, afresh=True, feeders=feeders)

    def verify(self, version: Version) -> Verdict:
        """Recompute from the records as they were then. Stored sums are not trusted."""
        with self.database.reading() as connection:
            faults = list(dict.fromkeys(self._alterations(connection, version)))
            stored = read_result(connection, version.result_id)
            if self._is_erased(connection, version) and not faults:
                return Verdict("erased", [], stored, None)
            if find_method(version.method) is MISSING and not faults:
                package = lineage.package_of(connection, version.method)
                return Verdict("missing", [why_missing(version.method, package)], stored, None)
            try:
                job = self._job(connection, version)
            except (KeyError, ValueError):
                if not faults:
                    raise
                return Verdict("differs", faults, stored, None)
        recomputed = compute_with_variants(job).result
        if not (found := list(differences(stored, recomputed))):
            with self.database.reading() as connection:
                found += altered_details(connection, version.result_id, recomputed)
        is_corrected = find_method(version.method).version > version.method_version
        if faults or (found and not (is_corrected and recomputed.status != "failed")):
            return Verdict("differs", [*faults, *found], stored, recomputed)
        return Verdict("corrected" if found else "same", found, stored, recomputed)
