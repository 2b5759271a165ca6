"""The order of the main job, written once for Prefect and for a plain process."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tagledger.pipeline.estimation import RunReport, estimate
from tagledger.pipeline.ingest.load import LoadReport, ingest
from tagledger.pipeline.store.database import Database


@dataclass(frozen=True, slots=True)
class Outcome:
    """What became of each folder, and of the estimation that followed."""

    loads: list[LoadReport]
    run: RunReport

    @property
    def succeeded(self) -> bool:
        return not self.run.failed and all(load.status != "refused" for load in self.loads)


def run_steps(
    folders: Iterable[Path], load: Callable[[Path], LoadReport], refresh: Callable[[], RunReport]
) -> Outcome:
    """Check and load each folder, then estimate. A refused folder stops nothing else."""
    loads = [load(folder) for folder in folders]
    return Outcome(loads, refresh())


def run_here(database: Database, folders: Sequence[Path]) -> Outcome:
    """The main job in this process, without Prefect."""
    return run_steps(folders, lambda folder: ingest(database, folder), lambda: estimate(database))
