"""A load's files beside those that the study holds, with what has been found of them so far."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common.findings import errors_in, graded, joined
from tagledger.pipeline.ingest.identity.arrivals import Arrival, Sheet
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.store import definitions, holdings
from tagledger.pipeline.store.definitions import StoredSeason
from tagledger.pipeline.store.files import StoredFile
from tagledger.pipeline.store.holdings import Holding
from tagledger.pipeline.store.links import Scope

# A magnet test holds for one season, so it is ordinary to carry one into the next.
CARRIED_OVER = "magnet_tests"


def by_file(held: Iterable[Holding]) -> dict[StoredFile, list[Holding]]:
    found: dict[StoredFile, list[Holding]] = {}
    for each in held:
        found.setdefault(each.file, []).append(each)
    return found


def is_in_use(folder: str) -> bool:
    """Whether a folder that was loaded is still a season's, as far as this machine can see."""
    return os.path.lexists(Path(folder, SEASON_TOML))


@dataclass
class Comparison:
    """`absent` are the season's stored files that are not in `folder`."""

    connection: Connection
    scope: Scope
    settings: Settings
    folder: Path
    arrivals: list[Arrival]
    absent: list[StoredFile]
    findings: list[pd.DataFrame] = field(default_factory=list)

    @cached_property
    def seasons(self) -> dict[int, StoredSeason]:
        return {season.season_id: season for season in definitions.read_seasons(self.connection)}

    @cached_property
    def held(self) -> list[Holding]:
        ids = [i for i, season in self.seasons.items() if season.study_id == self.scope.study_id]
        return holdings.read_holdings(self.connection, ids)

    @cached_property
    def season_in(self) -> dict[str, StoredSeason | None]:
        """For each folder that a season was last loaded from, the latest such season."""
        named = {(season.study, season.name): season for season in self.seasons.values()}
        last = holdings.last_folders(self.connection)
        return {folder: named.get(names) for names, folder in last.items()}

    @property
    def sheets(self) -> list[Sheet]:
        """Those of the files that may give other records than before, and are not refused."""
        return [s for a in self.arrivals if a.is_news and not a.is_refused for s in a.sheets]

    def is_here(self, file: StoredFile) -> bool:
        return file.season_id == self.scope.season_id

    def name(self, file: StoredFile) -> str:
        season = self.seasons[file.season_id].name
        return file.name if self.is_here(file) else f"{file.name} of season {season}"

    def count(self, held: Iterable[Holding]) -> int:
        return sum(holdings.count_rows(self.connection, each) for each in held)

    def note(self, finding: pd.DataFrame, blamed: Iterable[Arrival] = ()) -> None:
        """Keep a finding. If it is an error, the blamed files are refused."""
        rules = self.settings.rules
        # Whoever allows a whole file to be repeated allows a part of one.
        found = graded(
            joined([finding]), {"copied_rows": rules.get("repeated_file", "error")} | rules
        )
        self.findings.append(found)
        for arrival in blamed if len(errors_in(found)) else ():
            arrival.is_refused = True
