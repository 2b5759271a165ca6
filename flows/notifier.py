"""Sending each piece of news once, to each recipient. The database keeps what has been sent."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import cast

from httpx import HTTPError
from prefect.context import FlowRunContext
from prefect.exceptions import PrefectException
from prefect.settings import get_current_settings
from prefect.variables import Variable
from sqlalchemy import Connection

from tagledger.flows.notes import Trouble, announced_locally
from tagledger.flows.recipients import Recipient
from tagledger.pipeline.audit.news import new_versions
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.recipients import Announced, read_announced, write_announced
from tagledger.pipeline.store.state import progress_of

_MOST_UNSENT = 100
# The record of the inbox itself, which says what is news even if nobody is to be told.
_OWN = ""
_PREFECT_ERRORS = (HTTPError, PrefectException)
# The words of one outage change from try to try, so they are no part of the mark.
RUN_FAILED = Trouble("run", "A run failed", "", "", "Runs work again")


@dataclass(frozen=True, slots=True)
class News:
    """What no earlier run has announced: troubles, and the ids of new results."""

    troubles: list[Trouble] = field(default_factory=list)
    result_ids: range = range(0)


def _post(record: Announced, title: str, body: str, kind: str) -> None:
    record.unsent = [*record.unsent, [title, body, kind]][-_MOST_UNSENT:]


def _update(
    record: Announced, troubles: Collection[Trouble], is_over: Callable[[Trouble], bool]
) -> list[Trouble]:
    """Post the troubles that have ended or begun, and return the latter."""
    standing = {trouble.key for trouble in troubles}
    for known in [Trouble(**each) for each in record.troubles.values()]:
        if known.key not in standing and is_over(known):
            del record.troubles[known.key]
            _post(record, known.when_over, f"This no longer holds: {known.title}.", "success")
    begun = [t for t in troubles if record.troubles.get(t.key, {}).get("mark") != t.mark]
    for trouble in begun:
        record.troubles[trouble.key] = asdict(trouble)
        _post(record, trouble.title, trouble.body, "failure")
    return begun


@dataclass(frozen=True, slots=True)
class Notifier:
    """It keeps nothing itself. `tell` takes the lines for a log."""

    database: Database
    inbox: Path
    recipients: Sequence[Recipient]
    tell: Callable[[str], None]
    part: str = ""

    def _records(self, connection: Connection) -> tuple[dict[str, Announced], dict[str, Announced]]:
        """As they are stored, and a copy with one for the inbox and for each recipient."""
        stored = read_announced(connection, str(self.inbox))
        records = deepcopy(stored)
        if not stored:
            addresses = {each.digest: each.address_digest for each in self.recipients}
            records = announced_locally(self.inbox, self.database, {_OWN: ""} | addresses)
        own = records.setdefault(_OWN, Announced(progress_of(connection).result_id))
        # A newcomer hears of the troubles that stand, but not of past versions.
        keys = (_OWN, *(each.digest for each in self.recipients))
        return stored, {key: records.get(key) or Announced(own.last_result_id) for key in keys}

    def report_digest(self) -> str | None:
        with self.database.reading() as connection:
            return self._records(connection)[1][_OWN].report_digest

    def _deliver(self, connection: Connection, recipient: Recipient, record: Announced) -> bool:
        """A recipient that fails keeps its messages, in order, for the next run."""
        while record.unsent and recipient.send(*record.unsent[0]):
            del record.unsent[0]
            with connection.begin():
                write_announced(connection, str(self.inbox), recipient.digest, record)
        return not record.unsent

    def announce(
        self,
        troubles: Collection[Trouble],
        is_over: Callable[[Trouble], bool],
        *,
        report_digest: str | None = None,
        is_last: bool = True,
    ) -> News:
        """Tell of `troubles`, and of the end of each other one that `is_over`.

        The last call of a run also tells of new versions, and tries again those who are behind.
        """
        in_outage, outage = self._told_in_outage(), replace(RUN_FAILED, part=self.part)
        troubles = [replace(trouble, part=self.part) for trouble in troubles]

        def work_out(connection: Connection) -> tuple[dict[str, Announced], set[str], News]:
            stored, records = self._records(connection)
            own, newest = records[_OWN], progress_of(connection).result_id
            before = own.last_result_id
            versions = cache(lambda after: list(new_versions(connection, after, newest)))
            begun = {}
            for key, record in records.items():
                if key in in_outage:
                    record.troubles.setdefault(outage.key, asdict(outage))
                begun[key] = _update(record, troubles, is_over)
                if is_last and record.last_result_id < newest:
                    for title, body in versions(record.last_result_id) if key != _OWN else ():
                        _post(record, title, body, "info")
                    record.last_result_id = newest
            own.unsent, own.report_digest = [], report_digest or own.report_digest
            due = {
                key: record
                for key, record in records.items()
                if record != stored.get(key) or (is_last and record.unsent)
            }
            posted = {k for k in due if k not in stored or due[k].unsent != stored[k].unsent}
            return due, posted, News(begun[_OWN], range(before + 1, own.last_result_id + 1))

        with self.database.reading() as connection:
            due, posted, news = work_out(connection)
        if due:
            # The writer's lock keeps two runs from sending the same message.
            with self.database.writing() as connection:
                with connection.begin():
                    due, posted, news = work_out(connection)
                    for key, record in due.items():
                        write_announced(connection, str(self.inbox), key, record)
                for recipient in self.recipients:
                    if recipient.digest in (due if is_last else posted):
                        is_reached = self._deliver(connection, recipient, due[recipient.digest])
                        if not is_reached and recipient.digest in posted:
                            self.tell(f"{recipient.name} does not answer. Its messages wait.")
        if in_outage:
            with suppress(*_PREFECT_ERRORS):
                Variable.unset(self._variable)
        return news

    @property
    def _variable(self) -> str:
        return f"tagledger-outage-{digest(str(self.inbox), self.database.name)[:12]}"

    def _told_in_outage(self) -> list[str]:
        if self.recipients and (FlowRunContext.get() or get_current_settings().api.url):
            with suppress(*_PREFECT_ERRORS):
                return cast("list[str]", Variable.get(self._variable, []))
        return []

    def announce_outage(self, why: str) -> None:
        """Tell of a failed run without the database. Prefect then keeps who has been told."""
        told = self._told_in_outage()
        for recipient in self.recipients:
            if recipient.digest not in told and recipient.send(RUN_FAILED.title, why, "failure"):
                told = [*told, recipient.digest]
                with suppress(*_PREFECT_ERRORS):
                    Variable.set(self._variable, told, overwrite=True)
