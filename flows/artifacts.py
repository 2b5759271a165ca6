"""Findings and estimates as tables in the Prefect UI."""

import json
import re
from collections.abc import Collection

from prefect.artifacts import create_table_artifact

from tagledger.pipeline.audit.summary import read_answers
from tagledger.pipeline.common.text import digest, plural
from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address

_MOST_ROWS = 500
_ESTIMATE_COLUMNS = (
    *Address._fields,
    "quantity",
    "stratum",
    "value",
    "lower",
    "upper",
    "unit",
    "version",
    "status",
    "note",
)


def _key(what: str, study: str | None) -> str:
    """A key has only small letters, digits and dashes, so a digest keeps other names apart."""
    if study is None:
        return what
    plain = re.sub(r"[^a-z0-9]+", "-", study.lower())[:60].strip("-")
    return "-".join(filter(None, (what, plain, digest(study)[:6] * (plain != study))))


def publish_findings(report: LoadReport) -> None:
    if len(report.findings):
        create_table_artifact(
            json.loads(report.findings.head(_MOST_ROWS).to_json(orient="records")),
            key=_key("findings", report.study),
            description=f"{plural(len(report.findings), 'finding')}, {report.status}.",
        )


def publish_estimates(database: Database, changed: Collection[Address]) -> None:
    with database.reading() as connection:
        answers = [answer for answer in read_answers(connection) if answer.address in changed]
    for study in dict.fromkeys(answer["study"] for answer in answers):
        own = [answer for answer in answers if answer["study"] == study]
        rows = [{name: row[name] for name in _ESTIMATE_COLUMNS} for a in own for row in a.leading()]
        create_table_artifact(
            rows[:_MOST_ROWS],
            key=_key("estimates", study),
            description=f"The leading figures of {plural(len(own), 'new result')}.",
        )
