"""From a format's name to its file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tagledger.assessments import mark, sam, ss3
from tagledger.assessments.account import Document, account
from tagledger.assessments.study import Choice, open_study
from tagledger.outputs import Outputs
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.store.database import Database
from tagledger.table_files import replacing

FORMATS: dict[str, Callable[[Records, Choice], Document]] = {
    "mark": mark.encounter_histories,
    "sam": sam.tag_table,
    "ss3": ss3.tag_section,
}
# The fields of a `Choice` that serve only some formats, with their flags.
_OWN_FLAGS = {
    "species": ("--species", tuple(FORMATS)),
    "return_lag_days": ("--return-lag-days", ("sam",)),
    "age": ("--age", ("ss3",)),
    "areas": ("--area", ("mark", "ss3")),
    "fleets": ("--fleet", ("ss3",)),
    "fleets_by_area": ("--fleets-by-area", ("ss3",)),
    "occasions": ("--occasions", ("mark",)),
    "year_start_month": ("--year-start-month", ("mark",)),
    "complete_until": ("--complete-until", tuple(FORMATS)),
    "by": ("--by", ("mark",)),
    "covariates": ("--covariate", ("mark",)),
    "youngest_age": ("--youngest-age", ("sam",)),
    "oldest_age": ("--oldest-age", ("sam", "ss3")),
    "pool_sexes": ("--pool-sexes", ("ss3",)),
    "live_dead": ("--live-dead", ("mark",)),
    "states": ("--states", ("mark",)),
    "no_wrap": ("--no-wrap", ("mark",)),
}


@dataclass(frozen=True, slots=True)
class Written:
    """A file, with the account of the records and what its reader should know."""

    document: Document
    account: list[list[str]]
    cautions: list[str]


def require_own_flags(what: str, choice: Choice) -> None:
    for name, (flag, formats) in _OWN_FLAGS.items():
        if what not in formats and getattr(choice, name) != getattr(Choice(), name):
            raise UsageError(f"{flag} goes with {', '.join(formats)} only.")


def write_assessment(database: Database, what: str, out: Path, choice: Choice) -> Written:
    Outputs(database).require_harmless(out)
    with database.reading() as connection:
        records = open_study(connection, choice)
        try:
            document = FORMATS[what](records, choice)
        except NotEstimableError as reason:
            advice = str(reason).replace('species = "..."', "--species")
            raise TagledgerError(f"{advice} Nothing was written.") from None
    written = Written(document, account(records), [w.message for w in records.result.warnings])
    with replacing(out) as scratch:
        scratch.write_text("".join(f"{line}\n" for line in document.lines), "utf-8", newline="\n")
    return written
