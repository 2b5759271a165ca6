"""The pipeline's steps as Prefect tasks. A database is named by its URL without the password."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from tagledger.flows.artifacts import publish_estimates, publish_findings, publish_load
from tagledger.flows.cluster import on_cluster
from tagledger.pipeline.analyses.estimation import RunReport, estimate
from tagledger.pipeline.analyses.job import Job, compute
from tagledger.pipeline.common.errors import DatabaseError
from tagledger.pipeline.common.findings import errors_in
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.ingest.load import LoadOptions, LoadReport, check, ingest
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.results import Computed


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


def _is_passing_fault(task: Any, task_run: Any, state: State[Any]) -> bool:
    """Bad data would only be refused again. A locked or restarting database may recover."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, DatabaseError) and error.passing


_PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
# Each step is one transaction and changes nothing when repeated, so it is safe to retry.
_RETRIED: dict[str, Any] = _PLAIN | {
    "retries": 4,
    "retry_delay_seconds": [2, 5, 15, 30],
    "retry_condition_fn": _is_passing_fault,
}


@task(name="check-folders", **_RETRIED)
def check_folders(database: str, folders: list[Path], quarantine: bool) -> State[Any]:
    reports = check(Database(database), folders, LoadOptions(quarantine))
    for report in reports:
        publish_findings(report)
    return final_state(reports, reports)


@task(name="check-and-load-folder", task_run_name="load {folder.name}", **_RETRIED)
def load_folder(database: str, folder: Path, options: LoadOptions) -> State[Any]:
    report = ingest(Database(database), folder, options)
    publish_load(report)
    return final_state(report, [report])


@task(name="compute-analysis", task_run_name="analysis {name}", **_PLAIN)
def compute_analysis(name: str, job: Job) -> Computed:
    return compute(job)


def _as_tasks(jobs: Sequence[Job]) -> list[Computed]:
    return [compute_analysis(job.name, job) for job in jobs]


@task(name="estimate-and-store", **_RETRIED)
def estimate_and_store(
    database: str, dask: str | None, study: str | None, season: str | None
) -> RunReport:
    with on_cluster(dask, database) if dask else nullcontext(_as_tasks) as execute:
        report = estimate(Database(database), execute, flow_run.id, study=study, season=season)
    publish_estimates(Database(database), report.changed)
    return report
