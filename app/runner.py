"""Doing the steps of the main job, through Prefect or directly."""

import os
from collections.abc import Iterable
from typing import Any

from tagledger.flows.environment import needs_prefect
from tagledger.pipeline.analyses.estimation import estimate
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.ingest.load import LoadOptions, LoadReport, check, ingest
from tagledger.pipeline.read.seasons import all_season_folders
from tagledger.pipeline.read.settings import read_settings
from tagledger.pipeline.steps.main_job import Outcome, load_all, run_here
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import read_seasons

PathLike = str | os.PathLike[str]


class Runner:
    """Prefect takes seconds to import and needs a server, so it is used only when asked for."""

    def __init__(
        self,
        location: PathLike | None,
        *,
        prefect: bool = False,
        quarantine: bool = False,
        dask: str | None = None,
    ) -> None:
        self._options = LoadOptions(quarantine)
        self.database = Database(location)
        self._dask = dask
        self._prefect = needs_prefect(prefect, dask)

    def _flow(self, name: str, **parameters: Any) -> Any:
        from tagledger.flows.launch import launch

        if dask := parameters.get("dask"):
            from tagledger.flows.cluster import require_cluster

            # Before a Prefect server is started, or any folder loaded.
            require_cluster(dask, self.database.name)
        return launch(name, database=self.database.name, **parameters)

    def run(self, paths: Iterable[PathLike]) -> Outcome:
        folders = all_season_folders(paths)
        if not self._prefect:
            return run_here(self.database, folders, self._options)
        outcome: Outcome = self._flow(
            "run", folders=folders, quarantine=self._options.quarantine, dask=self._dask
        )
        return outcome

    def check(self, paths: Iterable[PathLike]) -> list[LoadReport]:
        folders = all_season_folders(paths)
        if not self._prefect:
            return check(self.database, folders, self._options)
        return list(self._flow("validate", folders=folders, quarantine=self._options.quarantine))

    def ingest(self, paths: Iterable[PathLike]) -> list[LoadReport]:
        folders = all_season_folders(paths)
        if not self._prefect:
            return load_all(folders, lambda folder: ingest(self.database, folder, self._options))
        quarantine = self._options.quarantine
        return load_all(folders, lambda f: self._flow("ingest", folder=f, quarantine=quarantine))

    def estimate(self, paths: Iterable[PathLike] = ()) -> Outcome:
        """Estimate from the stored records, after taking up the folders' season.toml."""
        folders = all_season_folders(paths)
        with self.database.reading() as connection:
            stored = {(season.study, season.name) for season in read_seasons(connection)}
        for folder in folders:
            settings = read_settings(folder).settings
            if settings and (settings.study, settings.season) not in stored:
                raise TagledgerError(f"{folder} has not been loaded. Use 'tagledger run' instead.")
        loads = [
            ingest(self.database, folder, LoadOptions(settings_only=True)) for folder in folders
        ]
        if not self._prefect:
            return Outcome(loads, estimate(self.database))
        return Outcome(loads, self._flow("estimate", dask=self._dask))
