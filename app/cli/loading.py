"""The main job and its steps: run, check, ingest, estimate and demo."""

import gc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tagledger.cli.options import (
    Analyses,
    Dask,
    Db,
    Everything,
    Folders,
    Prefect,
    Quarantine,
    Season,
    Strict,
    Study,
)
from tagledger.pipeline.common.errors import UsageError

if TYPE_CHECKING:
    from tagledger.pipeline.audit.summary import Answer
    from tagledger.pipeline.ingest.load import LoadReport
    from tagledger.pipeline.steps.main_job import Outcome
    from tagledger.pipeline.store.database import Database
    from tagledger.runner import Runner


def _runner(
    db: str | None, prefect: bool, quarantine: bool = False, dask: str | None = None
) -> "Runner":
    from tagledger.runner import Runner

    return Runner(db, prefect=prefect, quarantine=quarantine, dask=dask)


def _finish_loads(loads: "list[LoadReport]", *, rehearsed: bool = False) -> None:
    from tagledger.cli.show_loads import show_load

    for load in loads:
        show_load(load, rehearsed=rehearsed)
    raise typer.Exit(any(load.status == "refused" for load in loads))


def _doubt(answer: "Answer") -> str | None:
    """Why a script should not use a result. One that has only a limit has no estimate either."""
    if answer["status"] not in ("ok", "warning"):
        return f"is {answer['status']}"
    rows = answer.leading(1)
    whole = [row for row in rows if not row["stratum"]] or rows
    if all(row["value"] is None for row in whole):
        return f"has no estimate of {rows[0]['quantity']}"
    return None


def _show_run(
    database: "Database",
    outcome: "Outcome",
    everything: bool,
    strict: bool,
    study: str | None = None,
    season: str | None = None,
    analyses: list[str] | None = None,
) -> bool:
    """Print the results of the folders that were named, and any others that have changed."""
    from tagledger.cli.show_estimates import show_estimates
    from tagledger.cli.show_loads import show_load
    from tagledger.cli.terminal import tell
    from tagledger.pipeline.analyses.naming import chosen_analyses
    from tagledger.pipeline.audit.summary import read_answers
    from tagledger.pipeline.common.text import plural

    for load in outcome.loads:
        show_load(load)
    named = {(load.study, load.season) for load in outcome.loads if load.status != "refused"}
    with database.reading() as connection:
        only = chosen_analyses(connection, analyses, study=study, season=season)
        answers = read_answers(connection, study=study, season=season, analysis=only)
    asked = {(load.study, load.season) for load in outcome.loads}
    in_scope = [a for a in answers if not outcome.loads or a.address[:2] in asked]
    if outcome.loads:
        answers = [a for a in answers if a.address[:2] in named or a.address in outcome.run.changed]
    if answers:
        tell(f"{plural(len(outcome.run.changed), 'new result')} in {database.name}.")
    elif outcome.succeeded:
        tell(
            "There is no analysis to show. Add an [[analysis]] to season.toml: 'tagledger methods'."
        )
    show_estimates(answers, everything)
    doubtful = {a.address: doubt for a in in_scope if strict and (doubt := _doubt(a))}
    for address, doubt in doubtful.items():
        tell(f"--strict: {address} {doubt}.", "red")
    if strict and not in_scope and (study or season):
        raise UsageError("--strict has nothing to judge: no result is of that study and season.")
    return outcome.succeeded and not doubtful


def _show_demo(database: "Database", outcome: "Outcome") -> bool:
    from tagledger.cli.show_estimates import show_overview
    from tagledger.cli.show_loads import show_load
    from tagledger.cli.terminal import tell
    from tagledger.pipeline.audit.summary import read_answers

    for load in outcome.loads:
        if load.status == "refused":
            show_load(load)
    seasons = {(load.study, load.season) for load in outcome.loads}
    with database.reading() as connection:
        show_overview([a for a in read_answers(connection) if a.address[:2] in seasons])
    tell(f"Every figure is in the view 'estimates' of {database.name}.")
    return outcome.succeeded


def _run(
    folders: list[Path],
    db: str | None,
    prefect: bool,
    quarantine: bool,
    dask: str | None,
    show: Callable[..., bool],
    **shown: bool,
) -> None:
    """The main job. `show` prints its outcome, and tells whether that is a success."""
    from tagledger.pipeline.read.digests import hashing_ahead

    # A small run then ends before the first sweep, which would find only imported objects.
    gc.set_threshold(1_000_000)
    with hashing_ahead(folders):
        from tagledger.cli.kept_runs import KeptRun
        from tagledger.cli.terminal import play, showing_progress
        from tagledger.flows.environment import needs_prefect
        from tagledger.pipeline.store.database import Database

        database, is_plain = Database(db), not needs_prefect(prefect, dask)
        kept = KeptRun(database, folders, quarantine, show.__name__, shown)
        if is_plain and (printout := kept.printout()):
            play(printout)
            return
        with showing_progress():
            outcome = _runner(db, prefect, quarantine, dask).run(folders)
    show = partial(show, database, **shown)
    with database.kept_open():
        if not show(outcome):
            raise typer.Exit(1)
        if is_plain:
            kept.keep(show)


def run(
    folders: Folders,
    db: Db = None,
    everything: Everything = False,
    quarantine: Quarantine = False,
    prefect: Prefect = False,
    dask: Dask = None,
    strict: Strict = False,
) -> None:
    """Check and load season folders, estimate, and print the results."""
    _run(folders, db, prefect, quarantine, dask, _show_run, everything=everything, strict=strict)


def check(
    folders: Folders,
    db: Db = None,
    findings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every finding to this .csv or .xlsx file."),
    ] = None,
    quarantine: Quarantine = False,
    prefect: Prefect = False,
) -> None:
    """Read back each column of season folders, list every fault, and store nothing."""
    from tagledger.cli.terminal import showing_progress

    runner = _runner(db, prefect, quarantine)
    if findings:
        from tagledger.outputs import Outputs

        Outputs(runner.database, folders).require_harmless(findings)
    with showing_progress():
        loads = runner.check(folders)
    if findings:
        from tagledger.table_files import write_tables

        found = (load.findings.assign(folder=load.folder.name) for load in loads)
        write_tables(findings, {"findings": found})
    _finish_loads(loads, rehearsed=True)


def ingest(
    folders: Folders, db: Db = None, quarantine: Quarantine = False, prefect: Prefect = False
) -> None:
    """Check and load season folders, without estimating."""
    from tagledger.cli.terminal import showing_progress
    from tagledger.pipeline.read.digests import hashing_ahead

    with hashing_ahead(folders), showing_progress():
        loads = _runner(db, prefect, quarantine).ingest(folders)
    _finish_loads(loads)


def estimate(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FOLDER]...", help="Take up changes to their season.toml first."),
    ] = None,
    db: Db = None,
    study: Study = None,
    season: Season = None,
    analysis: Analyses = None,
    everything: Everything = False,
    prefect: Prefect = False,
    dask: Dask = None,
    strict: Strict = False,
) -> None:
    """Bring every analysis up to date with the stored records, and print the results."""
    from tagledger.cli.terminal import showing_progress

    runner = _runner(db, prefect, dask=dask)
    with showing_progress():
        outcome = runner.estimate(folders or [])
    if not _show_run(runner.database, outcome, everything, strict, study, season, analysis):
        raise typer.Exit(1)


def demo(db: Db = None, prefect: Prefect = False, dask: Dask = None) -> None:
    """Run the published studies that come with tagledger."""
    from tagledger.seeds import season_folders

    _run(season_folders(), db, prefect, False, dask, _show_demo)
