"""A Prefect server of our own, on the loopback address, for when none is configured."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from tagledger.flows.environment import APART, bypass_proxy, home
from tagledger.flows.senders import end_senders
from tagledger.flows.stopping import Stop, stop_children
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import TagledgerError

HOST = "127.0.0.1"
_START_SECONDS = 180
# Events would be most of its database.
_FRUGAL = {"PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false"}


def free_port(preferred: int = 0) -> int:
    """The preferred port if nothing listens on it, and else any free one."""
    with socket.socket() as probe:
        if os.name == "posix":
            # As the server does, so that a restart gets the port that it has just left.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, preferred))
        except OSError:
            probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_ready(server: subprocess.Popen[bytes], url: str, log: Path, stop: Stop) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        stop.check()
        try:
            if httpx.get(f"{url}/health", trust_env=False).is_success:
                return
        except httpx.HTTPError:
            pass
        time.sleep(0.2)
    raise TagledgerError(f"The Prefect server did not start. Its log is {log}.")


@contextmanager
def own_server(port: int, *, ui: bool, stop: Stop | None = None) -> Iterator[str]:
    """Start a server, yield the URL of its API, and stop it. Its history is in `home`."""
    progress.report("Starting a Prefect server")
    url = f"http://{HOST}:{port}/api"
    bypass_proxy(url)
    log = home() / "tagledger-server.log"
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", HOST]
    command += ["--port", str(port), "--analytics-off", "--ui" if ui else "--no-ui"]
    with log.open("wb") as output:
        server = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=_FRUGAL | dict(os.environ) | {"PREFECT_API_URL": url, "PREFECT_HOME": str(home())},
            # Ctrl-C must reach us alone, so that flows can report their end before it stops.
            **APART,
        )
    process = psutil.Process(server.pid)
    try:
        _wait_until_ready(server, url, log, stop or Stop())
        yield url
    finally:
        if server.poll() is None:
            try:
                end_senders()
            finally:
                stop_children([process, *process.children(recursive=True)])
        server.wait()


def without_login(url: str) -> str:
    return str(httpx.URL(url).copy_with(username=None, password=None))


def _require_reachable(url: str) -> None:
    from prefect import get_client

    server = f"The Prefect server at {without_login(url)}"
    try:
        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise fault
            # The health check answers without a password.
            client.read_flows(limit=1)
    except Exception as error:
        answer = getattr(error, "response", None) or getattr(error.__cause__, "response", None)
        if answer is None:
            why = "does not answer. Start it, or unset PREFECT_API_URL."
        elif answer.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            why = (
                "refused the login: it wants a password, or another one. Set "
                "PREFECT_API_AUTH_STRING to USER:PASSWORD, or PREFECT_API_KEY for Prefect Cloud."
            )
        else:
            why = f"answers with error {answer.status_code}. Does PREFECT_API_URL end in /api?"
        raise TagledgerError(f"{server} {why}") from None


@contextmanager
def prefect_api(port: int = 0, *, ui: bool = False, stop: Stop | None = None) -> Iterator[str]:
    """The configured server, or else one that lasts as long as the block."""
    if configured := get_current_settings().api.url:
        bypass_proxy(configured)
        _require_reachable(configured)
        yield configured
        return
    with (
        own_server(free_port(port), ui=ui, stop=stop) as url,
        temporary_settings({PREFECT_API_URL: url}),
    ):
        yield url
