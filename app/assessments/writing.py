"""From a format's name to its file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tagledger.assessments import sam
from tagledger.assessments.account import Document, account
from tagledger.assessments.study import Choice, open_study
from tagledger.outputs import Outputs
from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.errors import TagledgerError
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.store.database import Database
from tagledger.table_files import replacing

FORMATS: dict[str, Callable[[Context, Choice], Document]] = {"sam": sam.tag_table}


@dataclass(frozen=True, slots=True)
class Written:
    """A file, with the account of the records and what its reader should know."""

    document: Document
    account: list[list[str]]
    cautions: list[str]


def write_assessment(database: Database, what: str, out: Path, choice: Choice) -> Written:
    Outputs(database).require_harmless(out)
    with database.reading() as connection:
        context = open_study(connection, choice)
        try:
            document = FORMATS[what](context, choice)
        except NotEstimableError as reason:
            advice = str(reason).replace('species = "..."', "--species")
            raise TagledgerError(f"{advice} Nothing was written.") from None
    written = Written(document, account(context), [w.message for w in context.result.warnings])
    with replacing(out) as scratch:
        scratch.write_text("".join(f"{line}\n" for line in document.lines), "utf-8", newline="\n")
    return written
