"""Findings and estimates as tables in the Prefect UI, and as events for automations."""

import json
import re
from collections.abc import Collection
from typing import Any

from prefect.artifacts import create_table_artifact
from prefect.events import emit_event

from tagledger.pipeline.audit.summary import read_answers
from tagledger.pipeline.common.findings import errors_in
from tagledger.pipeline.common.text import digest, plural
from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address

_MOST_ROWS, _MOST_IN_EVENT = 500, 10
_FIGURE_COLUMNS = ("quantity", "stratum", "value", "lower", "upper", "unit")
_ESTIMATE_COLUMNS = (*Address._fields, *_FIGURE_COLUMNS, "version", "status", "note")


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


def _emit(event: str, kind: str, name: str, labels: dict[str, Any], **payload: Any) -> None:
    resource = {"prefect.resource.id": f"tagledger.{kind}.{name}", "prefect.resource.name": name}
    resource |= {f"tagledger.{key}": value for key, value in labels.items() if value}
    emit_event(f"tagledger.{kind}.{event}", resource, payload=payload)


def publish_load(report: LoadReport) -> None:
    """Only a load that was recorded is news."""
    if report.load_id is None:
        return
    publish_findings(report)
    if report.status == "refused":
        errors = errors_in(report.findings)
        _emit(
            "refused",
            "folder",
            str(report.folder),
            {"study": report.study, "season": report.season},
            load_id=report.load_id,
            n_errors=len(errors),
            errors=json.loads(errors.head(_MOST_IN_EVENT).to_json(orient="records")),
        )


def publish_estimates(database: Database, changed: Collection[Address]) -> None:
    with database.reading() as connection:
        answers = [answer for answer in read_answers(connection) if answer.address in changed]
    for answer in answers:
        figures = answer.leading()[:_MOST_IN_EVENT]
        _emit(
            "new-version",
            "analysis",
            str(answer.address),
            answer.address._asdict(),
            version=answer["version"],
            status=answer["status"],
            figures=[{name: row[name] for name in _FIGURE_COLUMNS} for row in figures],
        )
    for study in dict.fromkeys(answer["study"] for answer in answers):
        own = [answer for answer in answers if answer["study"] == study]
        rows = [{name: row[name] for name in _ESTIMATE_COLUMNS} for a in own for row in a.leading()]
        create_table_artifact(
            rows[:_MOST_ROWS],
            key=_key("estimates", study),
            description=f"The leading figures of {plural(len(own), 'new result')}.",
        )
