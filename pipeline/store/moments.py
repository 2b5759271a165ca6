"""The past by name: which moment a number, a label or a date means."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

from sqlalchemy import Connection, func, select

from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.common.text import closest, listing
from tagledger.pipeline.store.views import read_view, view_table

When = int | str | date
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")


@dataclass(frozen=True, slots=True)
class Moment:
    """When a label was made, or else a time. `load_id` is the last load by then, or 0."""

    label: str | None
    at: datetime
    load_id: int

    def __str__(self) -> str:
        when = f"{self.at:%Y-%m-%d %H:%M} UTC"
        return f"label '{self.label}' ({when})" if self.label else when


def _in_utc(at: datetime) -> datetime:
    return at.astimezone(UTC) if at.tzinfo else at.replace(tzinfo=UTC)


def last_by(connection: Connection, view: str, status: str, at: datetime) -> int:
    """The number of the last of the `loads` or `runs` that had ended by then, or 0."""
    rows = view_table(view).c
    query = select(func.max(rows[0])).where(rows.status == status, rows.finished_at <= at)
    return int(connection.scalar(query) or 0)


def _on_date(connection: Connection, text: str) -> Moment:
    try:
        at = datetime.fromisoformat(text)
        at = _in_utc(at if ":" in text else datetime.combine(at, time.max))
    except (ValueError, OverflowError) as error:
        raise UsageError(f"'{text}' is no date: {error}. Write it as 2026-03-31.") from None
    return Moment(None, at, last_by(connection, "loads", "loaded", at))


def _labels(connection: Connection) -> dict[str, dict[str, Any]]:
    return {row["label"]: row for row in read_view(connection, "labels", ("labelled_at",))}


def label_moment(connection: Connection, name: str) -> Moment:
    labels = _labels(connection)
    if row := labels.get(name):
        return Moment(name, _in_utc(row["labelled_at"]), row["load_id"])
    meant = closest(name, labels)
    hint = f"Did you mean '{meant}'?" if meant else f"Labels: {listing(labels) or 'none yet'}."
    raise UsageError(f"'{name}' is no label, whole number or date such as 2026-03-31. {hint}")


def find_moment(connection: Connection, when: When) -> int | Moment:
    """A whole number stays the caller's load, run or version. A date means the end of that day."""
    if isinstance(when, date):
        return _on_date(connection, when.isoformat())
    text = str(when)
    if re.fullmatch(r"\s*[+-]?\d{1,18}\s*", text):
        return int(text)
    labels = _labels(connection)
    prefix, _, rest = text.partition(":")
    if prefix == "date" and _DATE.fullmatch(rest):
        return _on_date(connection, rest)
    if _DATE.fullmatch(text):
        if text in labels:
            raise UsageError(f"'{text}' is a label and a date. Write label:{text} or date:{text}.")
        return _on_date(connection, text)
    name = rest if prefix == "label" and (rest in labels or text not in labels) else text
    return label_moment(connection, name)


def label_hint(connection: Connection, *numbers: object) -> str:
    """For the error about a number that may have been meant as a label."""
    names = [name for name in map(str, numbers) if name in _labels(connection)]
    return f" For the label of that name, write label:{names[0]}." if names else ""


def load_at(connection: Connection, when: When) -> int:
    """The load after which the records stood as they did then."""
    found = find_moment(connection, when)
    if isinstance(found, Moment):
        if not found.load_id:
            progress.notice(f"Nothing had been loaded by {found}.")
        return found.load_id
    if not 0 < found < 2**31 or not read_view(connection, "loads", load_id=found):
        hint = label_hint(connection, found)
        raise UsageError(f"There is no load {found}. 'tagledger history' lists them.{hint}")
    return found
