"""Serving the inbox flow: its deployment, and the running of its runs one at a time.

The Prefect server keeps the schedule. Prefect's own runner would work through every run that
fell due during a long load or a power cut, where one run does the work of them all.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

import httpx
import psutil
from filelock import FileLock, Timeout
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, StateType
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Schedule
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed
from prefect.types.entrypoint import EntrypointType

from tagledger.flows.inbox import NOTHING_NEW, take_inbox
from tagledger.flows.server import prefect_api, without_login
from tagledger.flows.stopping import Stop, stop_children
from tagledger.pipeline.errors import TagledgerError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.text import digest

_POLL_SECONDS = 2
_LOST_SECONDS = 60
_END_RUN_SECONDS = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class Service:
    """What is served, and when."""

    database: Database
    inbox: Path
    schedule: Schedule
    quarantine: bool
    settle_seconds: float
    dask: str | None

    @property
    def name(self) -> str:
        """The same after a restart, and different for another inbox or database."""
        readable = "".join(c if c.isalnum() else "-" for c in self.inbox.name[:40])
        return f"{readable}-{digest(str(self.inbox), self.database.name)[:8]}"

    def deploy(self) -> UUID:
        deployment = RunnerDeployment.from_flow(
            take_inbox,
            name=self.name,
            schedule=self.schedule,
            paused=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
            parameters={
                "database": self.database.name,
                "inbox": str(self.inbox),
                "quarantine": self.quarantine,
                "settle_seconds": self.settle_seconds,
                "dask": self.dask,
            },
        )
        return UUID(str(deployment.apply()))


class _Runs:
    """The runs of one deployment."""

    def __init__(self, client: SyncPrefectClient, service: Service, stop: Stop) -> None:
        self.client, self.service, self.stop = client, service, stop
        self.deployment_id = service.deploy()
        self.log = get_current_settings().home / f"tagledger-{service.name}.log"

    def _find(self, *states: StateType, **conditions: object) -> list[FlowRun]:
        return self.client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate(
                {"id": {"any_": [self.deployment_id]}}
            ),
            flow_run_filter=FlowRunFilter.model_validate(
                {"state": {"type": {"any_": states}}} | conditions
            ),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )

    def mark_dead(self) -> None:
        """End the runs that a killed service left unfinished."""
        for run in self._find(StateType.PENDING, StateType.RUNNING, StateType.CANCELLING):
            self.client.set_flow_run_state(run.id, Crashed(message="It was cut off."), force=True)

    def due(self) -> FlowRun | None:
        """A run that someone asked for, else the latest tick. Missed ticks are dropped."""
        now = {"before_": datetime.now(UTC)}
        due = self._find(StateType.SCHEDULED, next_scheduled_start_time=now)
        ticks = [run for run in due if run.auto_scheduled]
        for missed in ticks[1:]:
            self.client.delete_flow_run(missed.id)
        return next(iter([run for run in due if not run.auto_scheduled] + ticks), None)

    def _is_cancelled(self, run: FlowRun) -> bool:
        with suppress(httpx.HTTPError, ObjectNotFound):
            return self.client.read_flow_run(run.id).state_type == StateType.CANCELLING
        return False

    def execute(self, run: FlowRun) -> str:
        """Run in a process of its own, which no crash or leak outlives. Returns what it did."""
        environment = os.environ | get_current_settings().to_environment_variables(
            exclude_unset=True
        )
        # The password goes this way, since the server stores and shows a flow's parameters.
        environment["TAGLEDGER_DB"] = self.service.database.url.render_as_string(False)
        self.stop.check()
        with self.log.open("wb") as output:
            child = psutil.Popen(
                [sys.executable, "-P", "-m", "prefect.engine", str(run.id)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                start_new_session=True,
            )
        cancelled = False
        try:
            while child.poll() is None and not (cancelled or self.stop.asked):
                cancelled = self._is_cancelled(run)
                self.stop.wait(0 if cancelled else _POLL_SECONDS, lambda: child.poll() is not None)
        finally:
            stop_children([child], _END_RUN_SECONDS)
            state = self.client.read_flow_run(run.id).state
            if cancelled or state is None or not state.is_final():
                message = f"The run was stopped before its end. Its log is {self.log}."
                state = (Cancelled if cancelled else Crashed)(message=message)
                self.client.set_flow_run_state(run.id, state, force=True)
        return state.message or str(state.name)

    def serve(self, tell: Callable[[str], None], *, own_server: bool) -> None:
        self.mark_dead()
        self.client.create_flow_run_from_deployment(self.deployment_id)
        first, lost_at = True, None
        while not self.stop.asked:
            try:
                if lost_at is not None:
                    self.mark_dead()
                run = self.due()
                lost_at = None
                if run is not None:
                    news = self.execute(run)
                    if first or news != NOTHING_NEW:
                        tell(f"{datetime.now():%Y-%m-%d %H:%M:%S} {news}")
                    first = False
                    continue
            except (httpx.HTTPError, ObjectNotFound) as error:
                self.stop.check()
                if lost_at is None:
                    lost_at = time.monotonic()
                    tell(f"The Prefect server failed ({type(error).__name__}). Waiting for it.")
                # Nobody else will bring our own server back, but a service manager restarts us.
                elif own_server and time.monotonic() - lost_at > _LOST_SECONDS:
                    raise TagledgerError("The Prefect server has stopped. Start again.") from None
            self.stop.wait(_POLL_SECONDS)


@contextmanager
def _alone(service: Service) -> Iterator[None]:
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home / f"tagledger-{service.name}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise TagledgerError(
            f"Another 'tagledger serve' already takes {service.inbox} into this database."
        ) from None
    try:
        yield
    finally:
        lock.release()


def serve(service: Service, port: int, tell: Callable[[str], None], stop: Stop) -> None:
    """Serve until asked to stop, then pause the schedule and stop every child."""
    stop.check()
    own = not get_current_settings().api.url
    with (
        _alone(service),
        prefect_api(port, ui=True, stop=stop) as url,
        get_client(sync_client=True) as client,
    ):
        runs = _Runs(client, service, stop)
        try:
            if own and httpx.URL(url).port != port:
                tell(f"Port {port} is busy, so another is used.")
            address = url.removesuffix("/api") if own else get_current_settings().ui_url or url
            tell(f"Prefect UI: {without_login(address)}")
            tell(f"Taking {service.inbox} into {service.database.name}. Stop with Ctrl-C.")
            runs.serve(tell, own_server=own)
        finally:
            with suppress(httpx.HTTPError, ObjectNotFound):
                client.pause_deployment(runs.deployment_id)
