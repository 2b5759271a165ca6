"""What follows each run of a service: the report is brought up to date, and people are told."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tagledger.flows.notes import Notes, Trouble
from tagledger.flows.notifier import Notifier
from tagledger.pipeline.audit.news import new_versions
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.quality import Moment, moment

_RUN, _REPORT, _SERVER = "run", "report", "server"
_REPORT_SECONDS = 1800


def environment_for(database: Database) -> dict[str, str]:
    """The password goes this way, since arguments and a flow's parameters can be seen."""
    return os.environ | {"TAGLEDGER_DB": database.url.render_as_string(False)}


class Aftermath:
    def __init__(
        self,
        database: Database,
        report: Path | None,
        notifier: Notifier,
        notes: Notes,
        tell: Callable[[str], None],
    ) -> None:
        self._database, self._report, self._notifier = database, report, notifier
        self._notes, self._tell = notes, tell
        self._reported: Moment | None = None
        if notifier.last_announced is None:
            with database.reading() as connection:
                notifier.last_announced = moment(connection).result_id

    def _write_report(self, now: Moment) -> None:
        """In a process of its own, so that the service keeps none of its memory."""
        if not self._report or (now == self._reported and self._report.exists()):
            return
        command = [sys.executable, "-P", "-m", "tagledger", "report", "--out", str(self._report)]
        try:
            subprocess.run(
                command,
                env=environment_for(self._database),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                check=True,
                timeout=_REPORT_SECONDS,
                start_new_session=True,
            )
        except subprocess.SubprocessError as error:
            said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()
            why = said.rpartition("Error: ")[2] if "Error: " in said else "It was cut off."
            title = f"The report {self._report} is out of date"
            if self._notifier.begin(
                Trouble(_REPORT, title, why, "", "The report is current again")
            ):
                self._tell(f"{title}. {why}")
        else:
            self._reported = now
            self._notifier.end(_REPORT)

    def _announce_versions(self) -> Moment:
        notifier = self._notifier
        with self._database.reading() as connection:
            now = moment(connection)
            if notifier.has_addresses and now.result_id > (notifier.last_announced or 0):
                for title, body in list(
                    new_versions(connection, notifier.last_announced or 0, now.result_id)
                ):
                    notifier.post(title, body)
        notifier.last_announced = now.result_id
        return now

    def after_run(self, message: str) -> None:
        """A run that left no list of troubles has failed, and tells nothing of the folders."""
        notifier, listed = self._notifier, self._notes.read("troubles")
        if listed is None:
            # The words of one outage change from try to try, so they are no part of the mark.
            notifier.begin(Trouble(_RUN, "A run failed", message, "", "Runs work again"))
        else:
            troubles = [Trouble(**each) for each in listed]
            staying = {_REPORT, _SERVER, *(trouble.key for trouble in troubles)}
            for key in [key for key in notifier.standing if key not in staying]:
                notifier.end(key)
            for trouble in troubles:
                notifier.begin(trouble)
        # If the database is away, the next run says so, and the versions are announced later.
        with suppress(TagledgerError):
            self._write_report(self._announce_versions())
        notifier.deliver()

    def server_is(self, *, away: bool) -> None:
        if away != (_SERVER in self._notifier.standing):
            if away:
                title, body = (
                    "The Prefect server does not answer",
                    "Nothing is loaded until it does.",
                )
                self._notifier.begin(
                    Trouble(_SERVER, title, body, "", "The Prefect server is back")
                )
            else:
                self._notifier.end(_SERVER)
            self._notifier.deliver()
