"""The order of the main job, written once for Prefect and for a plain process."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tagledger.pipeline.analyses.estimation import RunReport, estimate
from tagledger.pipeline.ingest.load import LoadOptions, LoadReport, ingest, settle_references
from tagledger.pipeline.store.database import Database


@dataclass(frozen=True, slots=True)
class Outcome:
    """What became of each folder, and of the estimation that followed."""

    loads: list[LoadReport]
    run: RunReport

    @property
    def succeeded(self) -> bool:
        return not self.run.failed and all(load.status != "refused" for load in self.loads)


def load_all(folders: Iterable[Path], load: Callable[[Path], LoadReport]) -> list[LoadReport]:
    """Load each in turn. Rows that have moved from a later folder are free once that is loaded."""
    loads = [load(folder) for folder in folders]
    known = loads[-1].analyses if loads else frozenset()
    for place, report in enumerate(loads):
        clashes = report.findings["rule"].isin(("copied_rows", "duplicate_tag")).any()
        later = (each for each in loads[place:] if each.study == report.study and each.load_id)
        if report.status == "refused" and clashes and any(r.status == "loaded" for r in later):
            loads[place] = load(report.folder)
            known = loads[place].analyses
    settle_references(loads, known)
    return loads


def run_steps(
    folders: Iterable[Path], load: Callable[[Path], LoadReport], refresh: Callable[[], RunReport]
) -> Outcome:
    """Check and load each folder, then estimate. A refused folder stops nothing else."""
    return Outcome(load_all(folders, load), refresh())


def run_here(
    database: Database, folders: Sequence[Path], options: LoadOptions | None = None
) -> Outcome:
    """The main job in this process, without Prefect."""
    with database.kept_open():
        return run_steps(
            folders, lambda path: ingest(database, path, options), lambda: estimate(database)
        )
