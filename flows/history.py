"""Keeping a deployment's history in Prefect to a fixed size. No other run is touched."""

from contextlib import suppress
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import ArtifactFilter, DeploymentFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound

QUIET = "quiet"
KEPT_QUIET, KEPT_WITH_NEWS = 20, 500
# A long history from before is worked off over many runs.
_AT_ONCE = 20
_ENDED = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}}


def _delete(client: SyncPrefectClient, run_id: UUID) -> None:
    """The server takes a run's tasks and logs with it, but not its subflows or artifacts."""
    of_run = {"any_": [run_id]}
    children = FlowRunFilter.model_validate({"parent_flow_run_id": of_run})
    while found := client.read_flow_runs(flow_run_filter=children):
        for child in found:
            _delete(client, child.id)
    made = ArtifactFilter.model_validate({"flow_run_id": of_run})
    for artifact in client.read_artifacts(artifact_filter=made):
        client.delete_artifact(artifact.id)
    client.delete_flow_run(run_id)


def prune(client: SyncPrefectClient, deployment_id: UUID, latest: FlowRun, *, quiet: bool) -> None:
    """Keep few of the runs that had nothing to say, so that those with news stay long."""
    if quiet:
        client.update_flow_run(latest.id, tags=[*latest.tags, QUIET])
    ours = DeploymentFilter.model_validate({"id": {"any_": [deployment_id]}})
    for kind, kept in (
        ({"tags": {"all_": [QUIET]}}, KEPT_QUIET),
        ({}, KEPT_WITH_NEWS + KEPT_QUIET),
    ):
        for run in client.read_flow_runs(
            deployment_filter=ours,
            flow_run_filter=FlowRunFilter.model_validate(_ENDED | kind),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            offset=kept,
            limit=_AT_ONCE,
        ):
            with suppress(ObjectNotFound):
                _delete(client, run.id)
