"""The order of the main job, written once for Prefect and for a plain process."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from tagledger.pipeline.analyses.estimation import RunReport, estimate, is_idle
from tagledger.pipeline.analyses.registry import own_method_names
from tagledger.pipeline.ingest.load import Load, LoadOptions, LoadReport, ingest, settle_references
from tagledger.pipeline.read.digests import as_last_hashed
from tagledger.pipeline.read.folder import DataFile, open_folder
from tagledger.pipeline.read.seasons import all_season_folders
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import read_definitions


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


@dataclass(frozen=True, slots=True)
class IdleRun:
    """The outcome of a main job that has nothing to do, and the data files that it would hash."""

    outcome: Outcome
    files: list[DataFile]


def idle_run(connection: Connection, paths: Sequence[Path], options: LoadOptions) -> IdleRun | None:
    """The main job once more, without writing. None unless it has nothing to do.

    None too if that rests on more than these folders, the database and our own source: on another
    database, on another folder with the same season, or on a package's method.
    """
    if not {d.method for d in read_definitions(connection)} <= set(own_method_names()):
        return None
    loads, files = [], []
    for path in all_season_folders(paths):
        with as_last_hashed():
            folder = open_folder(path, sources=False)
        work = Load(connection, folder, options)
        is_at_home = work.last and work.last.folder == str(path)
        has_sources = work.settings and any(mapping.source for mapping in work.settings.file)
        if has_sources or not (is_at_home and work.is_unchanged):
            return None
        loads.append(work.report())
        files += folder.files
    settle_references(loads, loads[-1].analyses if loads else ())
    return IdleRun(Outcome(loads, RunReport()), files) if is_idle(connection) else None
