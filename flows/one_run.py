"""One run of the inbox flow in a process of its own, which no crash or leak outlives."""

import multiprocessing
import os
import signal
import sys
from multiprocessing.process import BaseProcess
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from tagledger.flows.inbox import take_inbox
from tagledger.flows.senders import end_senders

_END_SECONDS = 5


def _run(run_id: UUID, api_url: str, environment: dict[str, str], log: Path) -> None:
    # Ctrl-C must reach the service alone, which then ends the run and records that.
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()
    os.environ.update(environment)
    with log.open("wb") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    with temporary_settings({PREFECT_API_URL: api_url}):
        with get_client(sync_client=True) as client:
            flow_run = client.read_flow_run(run_id)
        # Taken as a state, since a refusal is no error with a traceback.
        run_flow(take_inbox, flow_run=flow_run, return_type="state")
        end_senders()


def start_run(run_id: UUID, environment: dict[str, str], log: Path) -> BaseProcess:
    """On Linux it is forked from a process that has done the imports, which take most of a run."""
    arguments = (run_id, get_current_settings().api.url, environment, log)
    if sys.platform == "linux":
        multiprocessing.set_forkserver_preload([__name__])
        process = multiprocessing.get_context("forkserver").Process(target=_run, args=arguments)
    else:
        # On Windows the child's streams would be tied to the console, and break at dup2.
        os.environ["PYTHONLEGACYWINDOWSSTDIO"] = "1"
        process = multiprocessing.get_context("spawn").Process(target=_run, args=arguments)
    process.start()
    return process


def end_run(process: BaseProcess) -> None:
    for end in (process.terminate, process.kill):
        if process.is_alive():
            end()
        process.join(_END_SECONDS)
    if not process.is_alive():
        process.close()
