"""Serving the inbox flow: its deployment, and the running of its runs one at a time.

The Prefect server keeps the schedule. Prefect's own runner would work through every run that
fell due during a long load or a power cut, where one run does the work of them all.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect import State, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, StateType
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Schedule
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings
from prefect.states import Cancelled, Crashed

from tagledger.flows.aftermath import after_run, environment_for, server_is_away
from tagledger.flows.deployment import declare, register
from tagledger.flows.environment import home
from tagledger.flows.history import prune
from tagledger.flows.inbox import LOADED, NOTHING_NEW, STORED
from tagledger.flows.notes import FOLDER_VARIABLE, Notes
from tagledger.flows.one_run import end_run, start_run
from tagledger.flows.recipients import Recipient
from tagledger.flows.server import prefect_api, without_login
from tagledger.flows.stopping import Stop
from tagledger.flows.writers import watching_writers
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.database import Database

_POLL_SECONDS = 2
# A server that is away for so long is reported, or started anew if it is our own.
_LOST_SECONDS = 60
# The server shows a deployment as ready for a minute after it was last asked for runs.
_READY_SECONDS = 20


@dataclass(frozen=True, slots=True, kw_only=True)
class Service:
    """What is served, and when."""

    database: Database
    inbox: Path
    schedule: Schedule
    parameters: dict[str, Any]
    addresses: list[str] = field(repr=False)
    recipients: list[Recipient]

    @property
    def name(self) -> str:
        """The same after a restart, and different for another inbox or database."""
        readable = "".join(c if c.isalnum() else "-" for c in self.inbox.name[:40])
        return f"{readable}-{digest(str(self.inbox), self.database.name)[:8]}"

    @property
    def notes(self) -> Notes:
        return Notes(home() / f"tagledger-{self.name}")

    def deploy(self, client: SyncPrefectClient) -> UUID:
        parameters = {"database": self.database.name} | self.parameters
        return register(client, declare(self.name, None, self.schedule, parameters))

    def has_no_server(self, tell: Callable[[str], None]) -> None:
        server_is_away(self.database, self.recipients, inbox=self.inbox, tell=tell)

    def has_crashed(self, why: str, tell: Callable[[str], None]) -> None:
        """A run that was killed cannot tell of that itself."""
        after_run(self.database, self.recipients, None, inbox=self.inbox, failure=why, tell=tell)


class _Runs:
    """The runs of one deployment."""

    def __init__(
        self,
        client: SyncPrefectClient,
        service: Service,
        stop: Stop,
        tell: Callable[[str], None],
        *,
        own_server: bool,
    ) -> None:
        self.own_server, self.was_failing = own_server, False
        self.client, self.service, self.stop, self.tell = client, service, stop, tell
        self.deployment_id = service.deploy(client)
        self.log = home() / f"tagledger-{service.name}.log"
        self.ready_at, self.last_news = -math.inf, ""

    def _stay_ready(self) -> None:
        if time.monotonic() - self.ready_at > _READY_SECONDS:
            self.client.get_scheduled_flow_runs_for_deployments([self.deployment_id], limit=1)
            self.ready_at = time.monotonic()

    def _keep_deployed(self) -> None:
        try:
            self.client.read_deployment(self.deployment_id)
        except ObjectNotFound:
            self.deployment_id, self.ready_at = self.service.deploy(self.client), -math.inf
            self.tell("The deployment was deleted, and is made anew. To halt it, pause it.")
        self._stay_ready()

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
        try:
            self._stay_ready()
            return self.client.read_flow_run(run.id).state_type == StateType.CANCELLING
        except (httpx.HTTPError, ObjectNotFound) as error:
            # Another's server may be back before the run needs it. Ours waits for us.
            if self.own_server and isinstance(error, httpx.ConnectError):
                raise
            return False

    def execute(self, run: FlowRun) -> State[Any]:
        """Returns how the run ended."""
        addresses = (each.replace(" ", "%20") for each in self.service.addresses)
        environment = environment_for(self.service.database) | {
            FOLDER_VARIABLE: str(self.service.notes.folder),
            "TAGLEDGER_NOTIFY": " ".join(addresses),
        }
        self.stop.check()
        child, cancelled = start_run(run.id, environment, self.log), False
        try:
            while child.is_alive() and not (cancelled or self.stop.asked):
                self.stop.wait(_POLL_SECONDS, lambda: not child.is_alive())
                cancelled = child.is_alive() and not self.stop.asked and self._is_cancelled(run)
        finally:
            end_run(child)
            state = self.client.read_flow_run(run.id).state
            if cancelled or state is None or not state.is_final():
                message = f"The run was stopped before its end. Its log is {self.log}."
                state = (Cancelled if cancelled else Crashed)(message=message)
                self.client.set_flow_run_state(run.id, state, force=True)
        return state

    def _take(self, run: FlowRun) -> None:
        state = self.execute(run)
        news = state.message or str(state.name)
        is_quiet = news in (self.last_news, NOTHING_NEW) and not news.startswith((LOADED, STORED))
        if not (is_quiet and self.last_news) or self.was_failing == state.is_completed():
            self.tell(f"{datetime.now():%Y-%m-%d %H:%M:%S} {news}")
        self.last_news, self.was_failing = news, not state.is_completed()
        if not (self.stop.asked or state.is_cancelled()):
            if state.is_crashed():
                self.service.has_crashed(news, self.tell)
            prune(self.client, self.deployment_id, run, quiet=is_quiet)

    def serve(self) -> None:
        """It returns when asked to stop, or when our own server is lost."""
        self.mark_dead()
        self.client.create_flow_run_from_deployment(self.deployment_id)
        lost_at = None
        while not self.stop.asked:
            try:
                self._keep_deployed()
                if lost_at is not None:
                    self.mark_dead()
                run, lost_at = self.due(), None
                if run is not None:
                    self._take(run)
                    continue
            except ObjectNotFound:
                # Someone has deleted the run or the deployment under us.
                pass
            except httpx.HTTPError as error:
                self.stop.check()
                if lost_at is None:
                    lost_at = time.monotonic()
                    self.tell(
                        f"The Prefect server failed ({type(error).__name__}). Waiting for it."
                    )
                is_overdue = time.monotonic() - lost_at > _LOST_SECONDS
                if self.own_server and (is_overdue or isinstance(error, httpx.ConnectError)):
                    return
                if is_overdue:
                    self.service.has_no_server(self.tell)
            self.stop.wait(_POLL_SECONDS)


@contextmanager
def _alone(service: Service) -> Iterator[None]:
    lock = FileLock(home() / f"tagledger-{service.name}.lock")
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


def _with_one_server(service: Service, port: int, tell: Callable[[str], None], stop: Stop) -> None:
    own = not get_current_settings().api.url
    with (
        # Prefect's own retries would hide an outage for a minute in every call.
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}),
        prefect_api(port, ui=True, stop=stop) as url,
        get_client(sync_client=True) as client,
    ):
        runs = _Runs(client, service, stop, tell, own_server=own)
        try:
            if own and httpx.URL(url).port != port:
                tell(f"Port {port} is busy, so another is used.")
            address = url.removesuffix("/api") if own else get_current_settings().ui_url or url
            tell(f"Prefect UI: {without_login(address)}")
            tell(f"Taking {service.inbox} into {service.database.name}. Stop with Ctrl-C.")
            runs.serve()
        finally:
            with suppress(httpx.HTTPError, ObjectNotFound):
                client.pause_deployment(runs.deployment_id)


def serve(service: Service, port: int, tell: Callable[[str], None], stop: Stop) -> None:
    """Serve until asked to stop, then pause the schedule and stop every child."""
    stop.check()
    notes = service.notes
    with _alone(service), watching_writers(service.inbox, partial(notes.write, "writing")):
        while not stop.asked:
            try:
                _with_one_server(service, port, tell, stop)
            except TagledgerError:
                service.has_no_server(tell)
                raise
