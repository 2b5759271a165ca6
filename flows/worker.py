"""What runs on a Dask worker. It reads the database and never writes to it."""

import asyncio
import pickle
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from tagledger.flows.environment import LOOPBACK, bypass_proxy
from tagledger.pipeline.analyses.estimation import in_this_process
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.same_database import Beacon, sees_beacon

_PREFECT_SECONDS = 5


# Dask logs the arguments of a call that fails, so this has no repr.
@dataclass(frozen=True, slots=True, repr=False)
class Invitation:
    """A run's database with any password, and its flow run with the settings to find it by."""

    url: str
    beacon: Beacon
    flow_run_id: UUID | None
    prefect_settings: dict[str, Any]


def _require_database(invitation: Invitation) -> None:
    # From here on this process knows the password, and jobs need only the public name.
    database = Database(invitation.url)
    try:
        if sees_beacon(database, invitation.beacon):
            return
    except TagledgerError as error:
        raise TagledgerError(
            f"Cannot reach the database. {error} Name it by a host that every machine can reach, "
            "and put its password in the URL, or in each worker's ~/.pgpass or PGPASSWORD."
        ) from None
    if database.file:
        raise TagledgerError(
            f"Does not share the file {database.name}. SQLite serves only workers on the same "
            "machine: use PostgreSQL."
        )
    raise TagledgerError(
        f"Finds another database at {database.name}. "
        "Name it by a host that means the same server on every machine."
    )


def _flush_prefect() -> None:
    if "prefect" in sys.modules:
        from tagledger.flows.senders import end_senders

        with suppress(Exception):
            end_senders()


def _reaches_prefect(invitation: Invitation) -> bool:
    """Whether the server that holds the flow run answers from here."""
    if invitation.flow_run_id is None:
        return False
    from prefect import get_client
    from prefect.context import SettingsContext

    context = SettingsContext(**invitation.prefect_settings)
    url = context.settings.api.url
    elsewhere = invitation.beacon.host != socket.gethostname()
    # Without a URL, Prefect would start a server of its own.
    if not url or (elsewhere and urlsplit(url).hostname in LOOPBACK):
        return False
    bypass_proxy(url)
    _flush_prefect()
    limit = {"timeout": _PREFECT_SECONDS}
    with suppress(Exception), context, get_client(limit, sync_client=True) as client:
        client.read_flow_run(invitation.flow_run_id)
        return True
    return False


async def join(invitation: Invitation) -> bool | TagledgerError:
    """Whether this worker can report to Prefect, or else why it cannot take part at all."""
    try:
        await asyncio.to_thread(_require_database, invitation)
    except TagledgerError as error:
        return error
    return await asyncio.to_thread(_reaches_prefect, invitation)


async def leave() -> None:
    await asyncio.to_thread(_flush_prefect)


def compute_batch(jobs: bytes) -> bytes:
    """Jobs and results travel pickled, since Prefect would walk through every value in them."""
    return pickle.dumps(in_this_process()(pickle.loads(jobs)))
