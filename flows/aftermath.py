"""What follows the steps of a run: the report is brought up to date, and people are told.

Nothing is kept on this machine, so the next run may be on another.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tagledger.flows.notes import Trouble
from tagledger.flows.notifier import RUN_FAILED, News, Notifier
from tagledger.flows.recipients import Recipient
from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.state import progress_of

_REPORT, _REPORT_SECONDS = "report", 1800
_SERVER_AWAY = Trouble(
    "server",
    "The Prefect server does not answer",
    "Nothing is loaded until it does.",
    "",
    "The Prefect server is back",
)
# How the keys of the troubles of folders begin.
_OF_FOLDERS = ("refused ", "held ")


def environment_for(database: Database) -> dict[str, str]:
    """The password goes this way, since arguments and a flow's parameters can be seen."""
    return os.environ | {"TAGLEDGER_DB": database.url.render_as_string(False)}


def _write_report(database: Database, report: Path) -> Trouble | None:
    """In a process of its own, which a run's memory does not add to."""
    try:
        subprocess.run(
            [sys.executable, "-P", "-m", "tagledger", "report", "--out", str(report)],
            env=environment_for(database),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=True,
            timeout=_REPORT_SECONDS,
        )
    except subprocess.SubprocessError as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()
        why = said.rpartition("Error: ")[2] if "Error: " in said else "It was cut off."
        title = f"The report {report} is out of date"
        return Trouble(_REPORT, title, why, "", "The report is current again")
    return None


def after_loading(
    database: Database,
    recipients: Sequence[Recipient],
    *,
    inbox: Path,
    troubles: Sequence[Trouble],
    part: str = "",
    tell: Callable[[str], None],
) -> News:
    """Tell of the troubles of all folders before the estimation, which may fail or take long."""
    notifier = Notifier(database, inbox, recipients, tell, part)
    return notifier.announce(
        troubles,
        lambda known: part in ("", known.part) and known.key.startswith(_OF_FOLDERS),
        is_last=False,
    )


def after_run(
    database: Database,
    recipients: Sequence[Recipient],
    report: Path | None,
    *,
    inbox: Path,
    troubles: Sequence[Trouble] = (),
    failure: str | None = None,
    part: str = "",
    tell: Callable[[str], None],
) -> News:
    """Write the report if it is out of date, and tell each recipient what is new to them.

    `troubles` are all that stand, unless the run ended early with the words in `failure`,
    or took only the study or season that `part` names.
    """
    notifier, written = Notifier(database, inbox, recipients, tell, part), None
    standing = [*troubles, replace(RUN_FAILED, body=failure)] if failure else [*troubles]

    def is_over(known: Trouble) -> bool:
        if known.key == _REPORT:
            return report is not None
        return known.key == _SERVER_AWAY.key or (not failure and part in ("", known.part))

    try:
        if report:
            with database.reading() as connection:
                written = digest(str(report), progress_of(connection), provenance.software())
            is_current = written == notifier.report_digest() and report.exists()
            if not is_current and (trouble := _write_report(database, report)):
                standing, written = [*standing, trouble], None
        news = notifier.announce(standing, is_over, report_digest=written)
    except (TagledgerError, OSError) as error:
        # Versions, and whatever else is news, are announced once the database is back.
        if not failure:
            tell(f"No news could be sent. {error}")
        notifier.announce_outage(failure or str(error))
        return News()
    for trouble in news.troubles:
        if trouble.key == _REPORT:
            tell(f"{trouble.title}. {trouble.body}")
    return news


def server_is_away(
    database: Database, recipients: Sequence[Recipient], *, inbox: Path, tell: Callable[[str], None]
) -> None:
    """Tell of it once, however often this is called. The next run tells of its end."""
    with suppress(TagledgerError, OSError):
        notifier = Notifier(database, inbox, recipients, tell)
        notifier.announce([_SERVER_AWAY], lambda _: False, is_last=False)
