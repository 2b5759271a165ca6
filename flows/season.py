"""The flows of the main job. One that is refused or fails in part ends as Failed."""

from pathlib import Path
from typing import Any

from prefect import State, flow
from prefect.states import Completed, Failed

from tagledger.flows import tasks
from tagledger.pipeline.analyses.estimation import RunReport
from tagledger.pipeline.common.findings import errors_in
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.steps.main_job import run_steps


def final_state(value: object, loads: list[LoadReport], run: RunReport | None = None) -> State[Any]:
    """A state that carries the flow's value, whether it succeeded or not."""
    faults = [
        f"{load.folder.name} was refused with {plural(len(errors_in(load.findings)), 'error')}."
        for load in loads
        if load.status == "refused"
    ]
    if run and run.failed:
        faults.append(f"These analyses failed: {listing(run.failed)}.")
    return Failed(message=" ".join(faults), data=value) if faults else Completed(data=value)


def value_of(state: State[Any]) -> Any:
    """The value of a flow that ran to its end. An exception that stopped it is raised again."""
    value = state.result(raise_on_failure=False)
    if isinstance(value, BaseException):
        raise value
    return value


@flow(name="tagledger-validate", persist_result=False)
def validate(database: str, folders: list[Path], quarantine: bool = False) -> State[Any]:
    """Check season folders against the stored records, and store nothing."""
    reports = tasks.check_folders(database, folders, quarantine)
    return final_state(reports, reports)


@flow(name="tagledger-ingest", flow_run_name="ingest {folder.name}", persist_result=False)
def ingest(
    database: str, folder: Path, quarantine: bool = False, unattended: bool = False
) -> State[Any]:
    """Check one season folder and load it, in one transaction."""
    report = tasks.load_folder(database, folder, quarantine, unattended)
    return final_state(report, [report])


@flow(name="tagledger-estimate", persist_result=False)
def estimate(database: str, dask: str | None = None) -> State[Any]:
    """Recompute the analyses whose records, options or upstream results have changed."""
    report = tasks.estimate_and_store(database, dask)
    return final_state(report, [], report)


@flow(name="tagledger-run", persist_result=False)
def run(
    database: str, folders: list[Path], quarantine: bool = False, dask: str | None = None
) -> State[Any]:
    """Check and load season folders, then estimate."""
    outcome = run_steps(
        folders,
        lambda folder: value_of(ingest(database, folder, quarantine, return_state=True)),
        lambda: value_of(estimate(database, dask, return_state=True)),
    )
    return final_state(outcome, outcome.loads, outcome.run)
