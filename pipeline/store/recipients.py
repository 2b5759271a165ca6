"""What each recipient of an inbox's messages has been told."""

import json
from dataclasses import dataclass, field

from sqlalchemy import Connection, select

from tagledger.schema.ledger import recipient


@dataclass(slots=True)
class Announced:
    """`troubles` holds the fields of each by its key, and `unsent` titles, texts and kinds."""

    last_result_id: int
    troubles: dict[str, dict[str, str]] = field(default_factory=dict)
    unsent: list[list[str]] = field(default_factory=list)
    report_digest: str | None = None


def read_announced(connection: Connection, inbox: str) -> dict[str, Announced]:
    return {
        row.digest: Announced(
            row.last_result_id, json.loads(row.troubles), json.loads(row.unsent), row.report_digest
        )
        for row in connection.execute(select(recipient).filter_by(inbox=inbox))
    }


def write_announced(connection: Connection, inbox: str, digest: str, announced: Announced) -> None:
    connection.execute(recipient.delete().filter_by(inbox=inbox, digest=digest))
    connection.execute(
        recipient.insert().values(
            inbox=inbox,
            digest=digest,
            last_result_id=announced.last_result_id,
            troubles=json.dumps(announced.troubles),
            unsent=json.dumps(announced.unsent),
            report_digest=announced.report_digest,
        )
    )
