"""Findings and estimates as tables in the Prefect UI."""

import json
from collections.abc import Collection

from prefect.artifacts import create_table_artifact

from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.summary import read_answers
from tagledger.pipeline.text import plural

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


def publish_findings(report: LoadReport) -> None:
    if len(report.findings):
        create_table_artifact(
            json.loads(report.findings.head(_MOST_ROWS).to_json(orient="records")),
            key="findings",
            description=f"{plural(len(report.findings), 'finding')}, {report.status}.",
        )


def publish_estimates(database: Database, changed: Collection[Address]) -> None:
    with database.reading() as connection:
        answers = [answer for answer in read_answers(connection) if answer.address in changed]
    rows = [{name: row[name] for name in _ESTIMATE_COLUMNS} for a in answers for row in a.leading()]
    if rows:
        description = f"The leading figures of {plural(len(answers), 'new result')}."
        create_table_artifact(rows[:_MOST_ROWS], key="estimates", description=description)
