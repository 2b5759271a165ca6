"""The public flows of the main job. One that is refused or fails in part ends as Failed."""

from pathlib import Path
from typing import Any

from prefect import State

from tagledger.flows import tasks
from tagledger.flows.parameters import BlockName, DatabaseName, find_database, public_flow
from tagledger.flows.tasks import final_state, value_of
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.ingest.load import LoadOptions
from tagledger.pipeline.read.seasons import season_folders
from tagledger.pipeline.steps.main_job import run_steps
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, read_seasons

__all__ = ["estimate", "ingest", "run", "validate"]


def _seasons(folders: list[Path]) -> list[Path]:
    return list(dict.fromkeys(each for folder in folders for each in season_folders(folder)))


def is_loaded(database: str, study: str | None, season: str | None) -> bool:
    with Database(database).reading() as connection:
        stored = read_seasons(connection)
    return any(Address(each.study, each.name, "").is_of(study, season) for each in stored)


@public_flow("tagledger-validate")
def validate(
    database: DatabaseName,
    folders: list[Path],
    quarantine: bool = False,
    database_block: BlockName = None,
) -> State[Any]:
    """Check season folders against the stored records, and store nothing.

    Args:
        database: A SQLite file, or a PostgreSQL URL without its password. Null takes TAGLEDGER_DB.
        folders: Season folders, or those of studies.
        quarantine: Set bad rows aside, and take the good ones.
        database_block: The name of a Secret block that holds the database's whole URL.
    """
    name = find_database(database, database_block).name
    reports = value_of(tasks.check_folders(name, _seasons(folders), quarantine, return_state=True))
    return final_state(reports, reports)


@public_flow("tagledger-ingest", "ingest {folder.name}")
def ingest(
    database: DatabaseName,
    folder: Path,
    quarantine: bool = False,
    unattended: bool = False,
    database_block: BlockName = None,
) -> State[Any]:
    """Check one season folder and load it, in one transaction.

    Args:
        database: A SQLite file, or a PostgreSQL URL without its password. Null takes TAGLEDGER_DB.
        folder: The season folder.
        quarantine: Set bad rows aside, and take the good ones.
        unattended: Load as the inbox does, which leaves a retracted file retracted.
        database_block: The name of a Secret block that holds the database's whole URL.
    """
    name = find_database(database, database_block).name
    options = LoadOptions(quarantine, unattended=unattended)
    report = value_of(tasks.load_folder(name, folder, options, return_state=True))
    return final_state(report, [report])


@public_flow("tagledger-estimate")
def estimate(
    database: DatabaseName,
    dask: str | None = None,
    study: str | None = None,
    season: str | None = None,
    database_block: BlockName = None,
) -> State[Any]:
    """Recompute the analyses whose records, options or upstream results have changed.

    Args:
        database: A SQLite file, or a PostgreSQL URL without its password. Null takes TAGLEDGER_DB.
        dask: The address of a Dask scheduler, whose workers then compute the analyses.
        study: Only the analyses of this study, and those linked to them.
        season: Only the analyses of this season, and those linked to them.
        database_block: The name of a Secret block that holds the database's whole URL.
    """
    name = find_database(database, database_block).name
    if (study or season) and not is_loaded(name, study, season):
        raise UsageError(
            f"No season {study or '*'}/{season or '*'} is loaded. The view seasons lists them."
        )
    report = tasks.estimate_and_store(name, dask, study, season)
    return final_state(report, [], report)


@public_flow("tagledger-run")
def run(
    database: DatabaseName,
    folders: list[Path],
    quarantine: bool = False,
    dask: str | None = None,
    database_block: BlockName = None,
) -> State[Any]:
    """Check and load season folders, then estimate.

    Args:
        database: A SQLite file, or a PostgreSQL URL without its password. Null takes TAGLEDGER_DB.
        folders: Season folders, or those of studies.
        quarantine: Set bad rows aside, and take the good ones.
        dask: The address of a Dask scheduler, whose workers then compute the analyses.
        database_block: The name of a Secret block that holds the database's whole URL.
    """
    name = find_database(database, database_block).name
    outcome = run_steps(
        _seasons(folders),
        lambda folder: value_of(ingest(name, folder, quarantine, return_state=True)),
        lambda: value_of(estimate(name, dask, return_state=True)),
    )
    return final_state(outcome, outcome.loads, outcome.run)
