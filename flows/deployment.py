"""The inbox flow as a deployment on a work pool. One declaration is registered, or printed."""

from typing import Any
from uuid import UUID

import httpx
import yaml  # type: ignore[import-untyped]
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.objects import ConcurrencyOptions
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Schedule
from prefect.settings import get_current_settings

from tagledger.flows.inbox import take_inbox
from tagledger.flows.parameters import find_database, secret
from tagledger.flows.server import prefect_api
from tagledger.pipeline.common.errors import TagledgerError, UsageError

# A worker imports Prefect before tagledger, which is then too late to set these.
_ENVIRONMENT = {
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "OPENBLAS_NUM_THREADS": "1",
}


def _timing(schedule: Schedule) -> dict[str, Any]:
    if schedule.interval:
        return {"interval": schedule.interval.total_seconds(), "timezone": schedule.timezone}
    return {"cron": schedule.cron, "timezone": schedule.timezone}


def declare(
    name: str, pool: str | None, schedule: Schedule | None, parameters: dict[str, Any]
) -> dict[str, Any]:
    """An entry of `deployments` in prefect.yaml."""
    return {
        "name": name,
        "description": (take_inbox.description or "").partition("\n")[0],
        "entrypoint": f"{take_inbox.fn.__module__}.{take_inbox.fn.__name__}",
        "parameters": parameters,
        "enforce_parameter_schema": True,
        "schedules": [_timing(schedule)] if schedule else [],
        # One run does the work of all that fall due while it lasts.
        "concurrency_limit": {"limit": 1, "collision_strategy": "CANCEL_NEW"},
        "work_pool": {"name": pool, "job_variables": {"env": _ENVIRONMENT}},
        # The code is installed. Without a step, 'prefect deploy' adds one that names its folder.
        "pull": [{"prefect.deployments.steps.set_working_directory": {"directory": "."}}],
    }


def as_yaml(declared: dict[str, Any]) -> str:
    return str(yaml.safe_dump({"deployments": [declared]}, sort_keys=False, allow_unicode=True))


def register(client: SyncPrefectClient, declared: dict[str, Any]) -> UUID:
    """Create the deployment, or replace the one of its name."""
    pool, limit, for_workers = declared["work_pool"], declared["concurrency_limit"], {}
    if pool["name"]:
        for_workers = {
            "work_pool_name": pool["name"],
            "job_variables": pool["job_variables"],
            "pull_steps": declared["pull"],
            "concurrency_limit": limit["limit"],
            "concurrency_options": ConcurrencyOptions(
                collision_strategy=limit["collision_strategy"]
            ),
        }
    same = ("name", "description", "entrypoint", "parameters", "enforce_parameter_schema")
    return client.create_deployment(
        client.create_flow(take_inbox),
        schedules=[DeploymentScheduleCreate(schedule=each) for each in declared["schedules"]],
        parameter_openapi_schema=take_inbox.parameters.model_dump_for_openapi(),
        paused=False,
        **{key: declared[key] for key in same},
        **for_workers,
    )


def _inbox_of(client: SyncPrefectClient, name: str) -> str | None:
    try:
        found = client.read_deployment_by_name(f"{take_inbox.name}/{name}")
    except ObjectNotFound:
        return None
    return found.parameters.get("inbox")


def deploy(declared: dict[str, Any], *, is_named: bool) -> None:
    """Register it on the configured server, once all that it names is found there."""
    if not get_current_settings().api.url:
        raise UsageError(
            "PREFECT_API_URL is not set. Set it to your server's address, such as "
            "http://127.0.0.1:4200/api. Without a server, use 'tagledger serve'."
        )
    name, pool, given = declared["name"], declared["work_pool"]["name"], declared["parameters"]
    with prefect_api(), get_client(sync_client=True) as client:
        try:
            client.read_work_pool(pool)
            if block := given.get("database_block"):
                find_database(given["database"], block)
            if block := given.get("notify_block"):
                secret(block)
            if not is_named and (other := _inbox_of(client, name)) not in (None, given["inbox"]):
                raise UsageError(
                    f"The deployment {take_inbox.name}/{name} takes {other}. "
                    f"Give another --name, or --name {name} to replace it."
                )
            register(client, declared)
        except ObjectNotFound:
            raise TagledgerError(
                f"The Prefect server has no work pool '{pool}'. 'prefect work-pool ls' lists "
                f"them, and 'prefect work-pool create {pool} --type process' makes it."
            ) from None
        except httpx.HTTPStatusError as error:
            raise TagledgerError(
                f"The Prefect server refused the deployment: {error.response.text[:500]}"
            ) from None
