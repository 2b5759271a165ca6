"""Answering a run that has nothing to do, without importing pandas, scipy or any method.

After a run, the usual steps say what a second one would print. That is kept, sealed with the
software, the folders and the database, and is printed for as long as all three are the same.
"""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tagledger.cli import terminal
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.read.survey import are_as_read, survey
from tagledger.pipeline.store import kept
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.state import progress_of, state_of

if TYPE_CHECKING:
    from tagledger.pipeline.steps.main_job import Outcome


class KeptRun:
    """One command, by its folders and its options."""

    def __init__(
        self, database: Database, paths: Sequence[Path], quarantine: bool, *options: object
    ) -> None:
        self._database, self._paths, self._quarantine = database, paths, quarantine
        self._command = digest(ascii([path.absolute() for path in paths]), quarantine, options)

    def _basis(self, state: str, folders: str) -> object:
        return self._command, self._database.name, state, folders

    def printout(self) -> terminal.Printout | None:
        """What the command would print, if it is known to have nothing to do."""
        with suppress(TagledgerError), self._database.reading() as connection:
            if (
                (
                    work := kept.read(connection, "printout", subject=self._command).get(
                        self._command
                    )
                )
                and (state := state_of(connection))
                and (folders := survey(self._paths))
                and work.holds_for(self._basis(state, folders))
            ):
                files, printout = json.loads(work.content)
                return list(printout) if are_as_read(files) else None
        return None

    def keep(self, show: Callable[["Outcome"], bool]) -> None:
        """`show` prints an outcome, and tells whether it is a success. Only a success is kept."""
        from tagledger.pipeline.ingest.load import LoadOptions
        from tagledger.pipeline.steps.main_job import idle_run

        with suppress(TagledgerError, OSError):
            # Both are taken first, so that whatever changes from now on breaks the seal.
            folders = survey(self._paths)
            with self._database.reading() as connection:
                state, read_at = state_of(connection), progress_of(connection)
                idle = idle_run(connection, self._paths, LoadOptions(self._quarantine))
            if not (folders and state and idle):
                return
            with terminal.recording() as printout:
                if not show(idle.outcome):
                    return
            files = {str(file.path): (file.stamp[0], file.sha256) for file in idle.files}
            work = kept.Work.sealed(
                json.dumps([files, printout]).encode(), self._basis(state, folders)
            )
            kept.write_if_free(self._database, "printout", {self._command: work}, read_at)
