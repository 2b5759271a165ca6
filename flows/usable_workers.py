"""The workers of a Dask cluster that are fit to compute a database's analyses."""

import json
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from prefect.context import FlowRunContext, serialize_context

from tagledger.flows import worker
from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.same_database import showing_beacon

_ANSWER_SECONDS = 60
_SAME_SOFTWARE = "Install the same versions on every machine, and restart Dask there."


@dataclass(frozen=True, slots=True)
class Member:
    n_threads: int
    reaches_prefect: bool


def _versions(software: str, prefect: str) -> dict[str, str]:
    versions: dict[str, str] = json.loads(software) | {"prefect": prefect}
    return versions | {"python": ".".join(versions["python"].split(".")[:2])}


def _software_fault(software: str | BaseException, prefect: str | BaseException) -> str | None:
    """A run records one set of versions, and numpy's random draws may change with its own."""
    if not isinstance(software, str) or not isinstance(prefect, str):
        cause = prefect if isinstance(software, str) else software
        return f"Cannot load tagledger ({cause}). {_SAME_SOFTWARE}"
    theirs = _versions(software, prefect)
    differences = [
        f"{name} {theirs.get(name)} instead of {ours}"
        for name, ours in _versions(provenance.software(), version("prefect")).items()
        if theirs.get(name) != ours
    ]
    return f"Has {', '.join(differences)}. {_SAME_SOFTWARE}" if differences else None


class UsableWorkers:
    """No worker is sent a task before it has been checked, even one that joins late."""

    def __init__(self, client: Any, address: str, database: Database) -> None:
        self.client, self.address, self.database = client, address, database
        self.members: dict[str, Member] = {}
        self.refused: dict[str, str] = {}

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """A request of the client's, which by itself would wait for ever."""
        try:
            return self.client.sync(
                lambda: request(*arguments, **options), callback_timeout=_ANSWER_SECONDS
            )
        except ImportError:
            raise
        except Exception as error:
            raise TagledgerError(
                f"The Dask cluster at {self.address} stopped answering "
                f"({type(error).__name__}). Look at the logs of its scheduler and workers."
            ) from None

    def _on(self, workers: Collection[str], *call: Any) -> dict[str, Any]:
        """Each worker's answer, or its exception."""
        if not workers:
            return {}
        return dict(self._ask(self.client.run, *call, workers=list(workers), on_error="return"))

    def check_scheduler(self) -> None:
        """It unpacks tasks, so it too must have tagledger, and import it before Prefect."""
        try:
            software = self._ask(self.client.run_on_scheduler, provenance.software)
            prefect = self._ask(self.client.run_on_scheduler, version, "prefect")
        except ImportError as error:
            software = prefect = error
        if fault := _software_fault(software, prefect):
            raise TagledgerError(f"The Dask scheduler at {self.address} cannot be used. {fault}")

    def _invite(self, workers: Collection[str]) -> dict[str, Any]:
        context = FlowRunContext.get()
        with showing_beacon(self.database) as beacon:
            invitation = worker.Invitation(
                self.database.name
                if self.database.file
                else self.database.url.render_as_string(hide_password=False),
                beacon,
                context.flow_run.id if context and context.flow_run else None,
                serialize_context()["settings_context"],
            )
            return self._on(workers, worker.join, invitation)

    def _admit(self, threads: dict[str, int]) -> None:
        software = self._on(threads, provenance.software)
        prefect = self._on(threads, version, "prefect")
        for name in threads:
            if fault := _software_fault(software[name], prefect[name]):
                self.refused[name] = fault
        for name, answer in self._invite(threads.keys() - self.refused.keys()).items():
            if isinstance(answer, bool):
                self.members[name] = Member(threads[name], answer)
            else:
                self.refused[name] = str(answer)

    def refresh(self) -> None:
        """Check the workers that are new, and forget those that have gone."""
        threads = self._ask(self.client.nthreads)
        if new := threads.keys() - self.members.keys() - self.refused.keys():
            self._admit({name: threads[name] for name in sorted(new)})
            threads = self._ask(self.client.nthreads)
        self.members = {name: it for name, it in self.members.items() if name in threads}
        self.refused = {name: it for name, it in self.refused.items() if name in threads}

    def faults(self) -> str:
        """A line for each reason that workers were refused."""
        names: dict[str, list[str]] = {}
        for name, fault in self.refused.items():
            names.setdefault(fault, []).append(name)
        return "".join(f"\n  {listing(workers)}: {fault}" for fault, workers in names.items())

    def dismiss(self) -> None:
        """Let the workers report their last tasks while the Prefect server is still there."""
        reporting = [name for name, member in self.members.items() if member.reaches_prefect]
        with suppress(TagledgerError):
            self._on(reporting, worker.leave)
