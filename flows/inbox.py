"""The scheduled flow: take what is new in an inbox, and estimate."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import State, flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, Failed

from tagledger.flows import season
from tagledger.flows.artifacts import publish_findings
from tagledger.flows.notes import Notes, Trouble
from tagledger.pipeline.audit.news import errors_in_words
from tagledger.pipeline.common.errors import DatabaseError, TagledgerError
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.ingest.load import LoadOptions, LoadReport, ingest, is_pending
from tagledger.pipeline.read.inbox import list_seasons, loose_files, open_for_writing, stamps
from tagledger.pipeline.read.unfinished import Hold, hold_on
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.quality import refusals

NOTHING_NEW = "Nothing is new."
# A file that may be cut short rests this many times longer than another, and at least so long.
_PATIENCE, _LEAST_PATIENCE_SECONDS = 60, 30
_ADVICE = "Finish the copy, and close the file. If it is whole, end its last line."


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
        self.holds: dict[Path, Hold] = {}

    def name(self, folder: Path) -> str:
        inside = folder != self.inbox and folder.is_relative_to(self.inbox)
        return folder.relative_to(self.inbox).as_posix() if inside else folder.name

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
            if isinstance(error, DatabaseError) and error.passing:
                raise
            # Whatever else stops one folder, the others must have their turn.
            self.faults[folder] = str(error)
            return False
        self.reports[folder] = report
        return report.status == "loaded"

    def _is_ready(self, folders: list[Path], before: object, patience: float) -> bool:
        folder = folders[0]
        self.holds.pop(folder, None)
        if not self._is_pending(folders):
            return False
        writing = open_for_writing() | set(map(Path, Notes.of_this_run().read("writing") or ()))
        hold = hold_on(folder, writing, patience)
        if hold or stamps(folders) != before:
            self.holds[folder] = hold or Hold("Its files are changing", is_overdue=False)
        return folder not in self.holds

    def take(self, settle_seconds: float) -> None:
        """Load each season that is new or changed, and whose files have come to rest."""
        if not any(map(self._is_pending, self.seasons)):
            return
        time.sleep(settle_seconds)
        patience = max(_PATIENCE * settle_seconds, _LEAST_PATIENCE_SECONDS)
        waiting = list(zip(self.seasons, self.stamps, strict=True))
        # A folder of late returns may be refused until a later one has brought their releases.
        for _ in range(len(waiting)):
            left = [
                (folders, before)
                for folders, before in waiting
                if not (self._is_ready(folders, before, patience) and self._load(folders))
            ]
            if len(left) == len(waiting):
                break
            waiting = [entry for entry in left if entry[0][0] not in self.faults]

    def troubles(self) -> Iterator[tuple[str, Trouble]]:
        """All that stands now, each with a sentence for the run's state."""
        with Database(self.database).reading() as connection:
            refused = refusals(connection)
        for folder, *_ in self.seasons:
            name, hold = self.name(folder), self.holds.get(folder)
            if folder in self.faults or (hold and hold.is_overdue):
                why = self.faults.get(folder) or f"{hold and hold.why}. {_ADVICE}"
                title, over = f"{name} was not loaded", f"{name} is no longer held up"
                yield f"{title}: {why}", Trouble(f"held {name}", title, why, why, over)
            if refusal := refused.get(str(folder.resolve())):
                report = self.reports.get(folder)
                how = "was refused" if report and report.load_id else "is still refused"
                body, errors = errors_in_words(refusal), plural(refusal.n_errors, "error")
                title, over = f"{name} was refused", f"{name} is no longer refused"
                yield (
                    f"{name} {how} with {errors}: see the findings of load {refusal.load_id}.",
                    Trouble(f"refused {name}", title, body, body, over),
                )


def _take_and_estimate(
    round_: _Round, settle_seconds: float, dask: str | None
) -> tuple[list[str], list[tuple[str, Trouble]]]:
    round_.take(settle_seconds)
    loaded = [round_.name(folder) for folder, r in round_.reports.items() if r.status == "loaded"]
    news = [f"Loaded {listing(loaded)}."] if loaded else []
    waiting = (each for each in round_.holds.items() if not each[1].is_overdue)
    news += [f"{round_.name(folder)} waits: {hold.why}." for folder, hold in waiting]
    run = season.value_of(season.estimate(round_.database, dask, return_state=True))
    if run.changed:
        news.append(f"Stored {plural(len(run.changed), 'new result')}.")
    Notes.of_this_run().write("stored", bool(loaded or run.changed))
    troubles = list(round_.troubles())
    for address in run.failed:
        title, body = f"The analysis {address} failed", f"'tagledger explain {address}' says why."
        trouble = Trouble(f"failed {address}", title, body, "", f"{address} no longer fails")
        troubles.append((f"{title}.", trouble))
    return news, troubles


@flow(name="tagledger-inbox", persist_result=False)
def take_inbox(
    database: str,
    inbox: Path,
    quarantine: bool = False,
    settle_seconds: float = 10,
    dask: str | None = None,
) -> State[Any]:
    """Load the new and changed season folders of an inbox, then estimate what they affect."""
    logger = get_run_logger()
    try:
        round_ = _Round(database, inbox, quarantine)
        if loose := loose_files(inbox):
            logger.warning("Not read, for want of a season folder: %s", listing(loose))
        news, troubles = _take_and_estimate(round_, settle_seconds, dask)
    except (TagledgerError, OSError) as error:
        return Failed(message=str(error))
    for _, trouble in troubles:
        logger.error("%s\n%s", trouble.title, trouble.body)
    with suppress(OSError):
        Notes.of_this_run().write("troubles", [trouble for _, trouble in troubles])
    message = " ".join([*news, *(sentence for sentence, _ in troubles)]) or NOTHING_NEW
    return Failed(message=message) if troubles else Completed(message=message)
