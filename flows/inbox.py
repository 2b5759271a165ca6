"""The scheduled flow: take what is new in an inbox, and estimate."""

import time
from pathlib import Path
from typing import Any

from prefect import State, flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, Failed

from tagledger.flows import season
from tagledger.flows.artifacts import publish_findings
from tagledger.pipeline.errors import DatabaseError, TagledgerError
from tagledger.pipeline.findings import errors_in
from tagledger.pipeline.ingest.load import LoadOptions, LoadReport, ingest, is_pending
from tagledger.pipeline.read.inbox import list_seasons, loose_files, open_for_writing, stamps
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.text import listing, plural

NOTHING_NEW = "Nothing is new."


@task(name="refuse-rival-folders", cache_policy=NO_CACHE, persist_result=False)
def refuse_rivals(database: str, folder: Path, options: LoadOptions) -> LoadReport:
    report = ingest(Database(database), folder, options)
    publish_findings(report)
    return report


class _Round:
    """One look at the inbox. A season is known by the list of folders that claim it."""

    def __init__(self, database: str, inbox: Path, quarantine: bool) -> None:
        self.database, self.inbox, self.quarantine = database, inbox, quarantine
        self.seasons = list_seasons(inbox)
        self.stamps = [stamps(folders) for folders in self.seasons]
        self.reports: dict[Path, LoadReport] = {}
        self.faults: dict[Path, str] = {}

    def _options(self, folders: list[Path]) -> LoadOptions:
        rivals = tuple(map(str, folders)) if len(folders) > 1 else ()
        return LoadOptions(self.quarantine, unattended=True, rivals=rivals)

    def _is_pending(self, folders: list[Path]) -> bool:
        try:
            return is_pending(Database(self.database), folders[0], self._options(folders))
        except (OSError, DatabaseError):
            # The load meets the same fault, and retries or reports it.
            return True

    def _load(self, folders: list[Path]) -> bool:
        """Whether the load changed the database."""
        folder = folders[0]
        try:
            if len(folders) > 1:
                report = refuse_rivals(self.database, folder, self._options(folders))
            else:
                report = season.value_of(
                    season.ingest(self.database, folder, self.quarantine, True, return_state=True)
                )
        except Exception as error:
            # Whatever stops one folder, the others must have their turn.
            self.faults[folder] = f"{folder.name} was not loaded: {error}"
            return False
        self.reports[folder] = report
        return report.status == "loaded"

    def take(self, settle_seconds: float) -> None:
        """Load each season that is new or changed, and whose files have come to rest."""
        if not any(map(self._is_pending, self.seasons)):
            return
        time.sleep(settle_seconds)
        being_written = open_for_writing()
        waiting = list(zip(self.seasons, self.stamps, strict=True))
        # A folder of late returns may be refused until a later one has brought their releases.
        for _ in range(len(waiting)):
            left = []
            for folders, before in waiting:
                if stamps(folders) != before or being_written.intersection(before):
                    get_run_logger().info("%s is still being written, and waits.", folders[0])
                elif not (self._is_pending(folders) and self._load(folders)):
                    left.append((folders, before))
            if len(left) == len(waiting):
                break
            waiting = [entry for entry in left if entry[0][0] not in self.faults]

    def failures(self) -> list[str]:
        """A refusal for the same reasons as before has no new load, and is not news."""
        refused = [r for r in self.reports.values() if r.status == "refused" and r.load_id]
        return [*self.faults.values()] + [
            f"{r.folder.name} was refused with {plural(len(errors_in(r.findings)), 'error')}: "
            f"see the findings of load {r.load_id}."
            for r in refused
        ]


def _take_and_estimate(
    round_: _Round, settle_seconds: float, dask: str | None
) -> tuple[list[str], list[str]]:
    round_.take(settle_seconds)
    failures = round_.failures()
    loaded = [r.folder.name for r in round_.reports.values() if r.status == "loaded"]
    news = [f"Loaded {listing(loaded)}."] if loaded else []
    try:
        run = season.value_of(season.estimate(round_.database, dask, return_state=True))
    except TagledgerError as error:
        return [*failures, str(error)], news
    if run.changed:
        news.append(f"Stored {plural(len(run.changed), 'new result')}.")
    if failed := [address for address in run.failed if address in run.changed]:
        failures.append(f"These analyses failed: {listing(failed)}.")
    return failures, news


@flow(name="tagledger-inbox", persist_result=False)
def take_inbox(
    database: str,
    inbox: Path,
    quarantine: bool = False,
    settle_seconds: float = 10,
    dask: str | None = None,
) -> State[Any]:
    """Load the new and changed season folders of an inbox, then estimate what they affect."""
    try:
        round_ = _Round(database, inbox, quarantine)
        if loose := loose_files(inbox):
            get_run_logger().warning("Not read, for want of a season folder: %s", listing(loose))
        failures, news = _take_and_estimate(round_, settle_seconds, dask)
    except (TagledgerError, OSError) as error:
        return Failed(message=str(error))
    message = " ".join([*news, *failures]) or NOTHING_NEW
    return Failed(message=message) if failures else Completed(message=message)
