"""Computing analyses on a Dask cluster. Dask is an extra, so it is imported only when used."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tagledger.flows.batches import Dispatch
from tagledger.flows.usable_workers import UsableWorkers
from tagledger.pipeline.analyses.variants import Executor
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.store.database import Database

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 10


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask prints tracebacks for the faults that are reported here in plain words."""
    from distributed.versions import VersionMismatchWarning

    levels = {handler: handler.level for handler in logging.getLogger("distributed").handlers}
    for handler in levels:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from prefect_dask.client import PrefectDaskClient
    except ImportError:
        raise TagledgerError(
            "--dask needs Dask. Install tagledger with the dask extra: "
            'in its folder, pip install ".[dask]"'
        ) from None
    connect: Any = PrefectDaskClient
    with _dask_silenced():
        try:
            client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ValueError:
            raise UsageError(
                f"'{address}' is not the address of a Dask scheduler. Write tcp://HOST:PORT."
            ) from None
        except Exception as error:
            raise TagledgerError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                "'dask scheduler', correct the address, or leave out --dask."
            ) from None
        try:
            yield client
        finally:
            client.close()


@contextmanager
def _checked_workers(address: str, database: str) -> Iterator[UsableWorkers]:
    progress.report("Checking the Dask cluster")
    with _connected(address) as client:
        workers = UsableWorkers(client, address, Database(database))
        workers.check_scheduler()
        deadline = time.monotonic() + _FIRST_WORKER_SECONDS
        workers.refresh()
        while not (workers.members or workers.refused) and time.monotonic() < deadline:
            time.sleep(0.2)
            workers.refresh()
        if workers.refused:
            raise TagledgerError(
                f"These Dask workers at {address} cannot be used:{workers.faults()}"
            )
        if not workers.members:
            raise TagledgerError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start some with 'dask worker {address}', or leave out --dask."
            )
        yield workers


def require_cluster(address: str, database: str) -> None:
    """Refuse unless the cluster can compute the analyses of a database, which may still be new."""
    with _checked_workers(address, database):
        pass


@contextmanager
def on_cluster(address: str, database: str) -> Iterator[Executor]:
    """An executor whose jobs run on the cluster's workers."""
    with _checked_workers(address, database) as workers:
        try:
            yield lambda jobs: Dispatch(workers, jobs).results()
        finally:
            workers.dismiss()
