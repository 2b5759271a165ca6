"""The checks of a new file against the names and sizes that the study already has."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.common.text import name_key, plural
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.rules.names import near_pairs
from tagledger.pipeline.rules.scales import measures_of, on_another_scale
from tagledger.pipeline.store import witnesses
from tagledger.pipeline.store.links import Scope
from tagledger.schema.kinds import KINDS


@dataclass
class StudyChecks:
    """Each check gives one finding for a file's column, on its first record at fault."""

    connection: Connection
    scope: Scope
    settings: Settings

    def _doubtful(self, domain: str, names: list[str]) -> Iterator[pd.DataFrame]:
        """Of two near names it is the one that is not declared, or is newer, or else is rarer."""
        own = self.settings.species if domain == "species" else None
        declared = own and next((n for n in names if name_key(n) == name_key(own)), own)
        if not (pairs := near_pairs({*names, *filter(None, [declared])})):
            return
        named = {name for pair in pairs for name in pair}
        uses = witnesses.uses_of(self.connection, self.scope.study_id, domain, named)
        elsewhere = set(uses.loc[uses["season_id"] != self.scope.season_id, "name"])
        counts = uses.groupby("name")["n_records"].sum()

        def standing(name: str) -> tuple[bool, bool, int]:
            return name == declared, name in elsewhere, int(counts.get(name, 0))

        for pair in sorted(pairs):
            usual, doubted = sorted(pair, key=standing, reverse=True)
            if any(standing(usual)):
                yield uses[uses["name"] == doubted].assign(usual=usual, domain=domain)

    @cached_property
    def _near_names(self) -> list[pd.DataFrame]:
        known = witnesses.names_by_domain(self.connection, self.scope.study_id)
        unlisted = sorted(known.keys() - self.settings.codes.keys())
        return [uses for domain in unlisted for uses in self._doubtful(domain, known[domain])]

    def names_are_distinct(self, kind: str) -> Iterator[pd.DataFrame]:
        if not self._near_names:
            return
        uses = pd.concat(self._near_names).drop_duplicates(["kind", "column", "record_id"])
        read = witnesses.batches_read(self.connection, self.scope, kind, every=False)
        for use in uses[uses["batch_id"].isin(read)].to_dict("records"):
            message = (
                f"{use['column']} is '{use['name']}' in {plural(use['n_records'], 'row')} from "
                f"here on, and is taken for another than '{use['usual']}'. Correct it, or if both "
                f"are right, list the study's values of {use['domain']} under [codes]."
            )
            yield breaches("near_name", pd.DataFrame([use]), message, use["column"], use["name"])

    def scales_agree(self, kind: str) -> Iterator[pd.DataFrame]:
        columns = measures_of(KINDS[kind])
        if columns and (
            others := witnesses.other_seasons_batches(self.connection, self.scope, kind)
        ):
            # A load of catches ends the findings from comparing any of the season's catches.
            own = witnesses.batches_read(self.connection, self.scope, kind, every=kind == "catches")
            yield from on_another_scale(
                witnesses.samples(self.connection, kind, own, columns),
                witnesses.samples(self.connection, kind, others, columns),
            )
