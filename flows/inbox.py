"""The scheduled flow: take what is new in an inbox, and estimate."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from prefect import State, get_run_logger
from prefect.states import Completed, Failed

from tagledger.flows import season as steps
from tagledger.flows.aftermath import after_loading, after_run
from tagledger.flows.notes import Notes, Trouble
from tagledger.flows.parameters import (
    BlockName,
    DatabaseName,
    find_addresses,
    find_database,
    public_flow,
)
from tagledger.flows.recipients import check_addresses
from tagledger.flows.tasks import load_folder, value_of
from tagledger.pipeline.audit.news import errors_in_words
from tagledger.pipeline.common.errors import DatabaseError, TagledgerError, UsageError
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.ingest.load import LoadOptions, LoadReport, is_pending
from tagledger.pipeline.read.inbox import list_seasons, loose_files, open_for_writing, stamps
from tagledger.pipeline.read.settings import read_settings
from tagledger.pipeline.read.unfinished import Hold, hold_on
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.quality import refusals

__all__ = ["take_inbox"]

NOTHING_NEW = "Nothing is new."
# How the message of a run begins if it has changed the database.
LOADED, STORED = "Loaded", "Stored"
# A file that may be cut short rests this many times longer than another, and at least so long.
_PATIENCE, _LEAST_PATIENCE_SECONDS = 60, 30
_ADVICE = "Finish the copy, and close the file. If it is whole, end its last line."


def _is_of(folder: Path, study: str | None, season: str | None) -> bool:
    settings = read_settings(folder).settings
    return settings is not None and Address(settings.study, settings.season, "").is_of(
        study, season
    )


class _Round:
    """One look at the inbox. A season is known by the list of folders that claim it."""

    def __init__(
        self, database: str, inbox: Path, quarantine: bool, study: str | None, season: str | None
    ) -> None:
        self.database, self.inbox, self.quarantine = database, inbox, quarantine
        self.study, self.season, self.seasons = study, season, list_seasons(inbox)
        if study or season:
            self.seasons = [each for each in self.seasons if _is_of(each[0], study, season)]
            if not self.seasons:
                raise UsageError(
                    f"No folder of {inbox} has readable settings that name the season "
                    f"{study or '*'}/{season or '*'}."
                )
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
                state = load_folder(
                    self.database, folder, self._options(folders), return_state=True
                )
            else:
                state = steps.ingest(
                    self.database, folder, self.quarantine, True, return_state=True
                )
            report: LoadReport = value_of(state)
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

    def estimate(self, dask: str | None) -> tuple[list[str], list[Trouble]]:
        """The news of the whole round, and the analyses that fail."""
        loaded = [self.name(folder) for folder, r in self.reports.items() if r.status == "loaded"]
        news, failed = [f"{LOADED} {listing(loaded)}."] if loaded else [], []
        if gone := [address for report in self.reports.values() for address in report.withdrawn]:
            news.append(f"Withdrawn: {listing(gone, len(gone))}.")
        part = (self.study, self.season)
        if not any(part) or steps.is_loaded(self.database, *part):
            run = value_of(steps.estimate(self.database, dask, *part, return_state=True))
            if run.changed:
                news.append(f"{STORED} {plural(len(run.changed), 'new result')}.")
            failed = [_failure_of(address) for address in run.failed]
        waiting = (each for each in self.holds.items() if not each[1].is_overdue)
        return news + [
            f"{self.name(folder)} waits: {hold.why}." for folder, hold in waiting
        ], failed


def _failure_of(address: Address) -> Trouble:
    title, body = f"The analysis {address} failed", f"'tagledger explain {address}' says why."
    return Trouble(f"failed {address}", title, body, "", f"{address} no longer fails")


@public_flow("tagledger-inbox")
def take_inbox(
    database: DatabaseName,
    inbox: Path,
    quarantine: bool = False,
    settle_seconds: float = 10,
    dask: str | None = None,
    report: Path | None = None,
    study: str | None = None,
    season: str | None = None,
    database_block: BlockName = None,
    notify_block: BlockName = None,
) -> State[Any]:
    """Load the new and changed season folders of an inbox, estimate, report and tell people.

    Args:
        database: A SQLite file, or a PostgreSQL URL without its password. Null takes TAGLEDGER_DB.
        inbox: The folder of season folders, as the worker sees it.
        quarantine: Set bad rows aside, and take the good ones.
        settle_seconds: How long a folder's files must rest before they are read.
        dask: The address of a Dask scheduler, whose workers then compute the analyses.
        report: An .html file in which to keep the report current.
        study: Only the folders and analyses of this study, and the analyses linked to them.
        season: Only the folders and analyses of this season, and the analyses linked to them.
        database_block: The name of a Secret block that holds the database's whole URL.
        notify_block: The name of a Secret block with Apprise addresses, besides TAGLEDGER_NOTIFY.
    """
    logger = get_run_logger()
    try:
        ledger = find_database(database, database_block)
        recipients = check_addresses(find_addresses(notify_block))
    except TagledgerError as error:
        return Failed(message=str(error))
    news: list[str] = []
    remarks: list[str] = []
    standing: list[tuple[str, Trouble]] = []
    failure = None
    run: dict[str, Any] = {
        "inbox": inbox,
        "part": f"{study or ''}/{season or ''}" if study or season else "",
        "tell": remarks.append,
    }
    try:
        round_ = _Round(ledger.name, inbox, quarantine, study, season)
        if ledger.format() is None:
            with ledger.writing():
                pass
        if loose := loose_files(inbox):
            logger.warning("Not read, for want of a season folder: %s", listing(loose))
        round_.take(settle_seconds)
        standing = list(round_.troubles())
        after_loading(ledger, recipients, troubles=[each for _, each in standing], **run)
        news, failed = round_.estimate(dask)
        standing += [(f"{trouble.title}.", trouble) for trouble in failed]
    except (TagledgerError, OSError) as error:
        failure = str(error)
    except Exception as error:
        logger.exception("The run failed.")
        failure = f"{type(error).__name__}: {error}"
    troubles = [trouble for _, trouble in standing]
    for trouble in troubles:
        logger.error("%s\n%s", trouble.title, trouble.body)
    after_run(ledger, recipients, report, troubles=troubles, failure=failure, **run)
    remarks = list(dict.fromkeys(remarks))
    for remark in remarks:
        logger.warning("%s", remark)
    sentences = (*news, *(sentence for sentence, _ in standing), failure, *remarks)
    message = " ".join(filter(None, sentences)) or NOTHING_NEW
    return Failed(message=message) if troubles or failure else Completed(message=message)
