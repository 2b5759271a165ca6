"""Telling a corrected file from this week's, saved under last week's name."""

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.ingest.identity import likeness
from tagledger.pipeline.ingest.identity.arrivals import (
    Arrival,
    Sheet,
    extent_of,
    rows_of,
    stored_rows,
)
from tagledger.pipeline.store.holdings import Holding
from tagledger.schema.kinds import KINDS

_SAMPLE = 500


def _period(rows: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    return rows["day"].min(), rows["last_day"].fillna(rows["day"]).max()


def _in_words(rows: pd.DataFrame) -> str:
    return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in _period(rows)))


def _differ_in_dates_alone(kind: str, lost: pd.DataFrame, came: pd.DataFrame) -> bool:
    """Periods that do not meet must agree in every row, since weeks often look much alike."""
    dates = (*likeness.DAYS, *(field.name for field in KINDS[kind].fields if field.type == "date"))
    return len(likeness.pair(came, lost, dates)) == len(lost) == len(came)


def lost_period(
    connection: Connection, arrival: Arrival, earlier: list[Holding], sheets: list[Sheet]
) -> str | None:
    """What a file's new bytes would drop for the sake of other days, in words.

    `earlier` is what the file held. Rows that are in any of the load's `sheets` are not lost.
    """
    own = [sheet for sheet in sheets if sheet.arrival is arrival]
    for holding in earlier:
        kind, extent = holding.kind, extent_of(own, holding.kind)
        sample = stored_rows(connection, [holding], own, anytime=True, most=_SAMPLE)
        if not extent.spans or extent.covers(sample.dropna(subset="day")).all():
            continue
        held = [each for each in earlier if each.kind == kind]
        before = stored_rows(connection, held, own, anytime=True).dropna(subset="day")
        old = before[before["table"] == held.index(holding)]
        lost = old[~extent.covers(old)]
        if 2 * len(lost) <= len(old):
            continue
        lost = lost.drop(likeness.pair(rows_of(sheets), lost)["other"])
        new = rows_of([sheet for sheet in own if sheet.part.kind == kind]).dropna(subset="day")
        came = new[~new["day"].isin(before["day"])]
        if 2 * len(lost) <= len(old) or came.empty or _differ_in_dates_alone(kind, lost, came):
            continue
        (first, last), (start, end) = _period(old), _period(came)
        is_apart = len(lost) == len(old) and (start > last or end < first)
        redated = likeness.pair(came, lost, likeness.DAYS)
        is_redated = 2 * redated["is_telling"].sum() > len(lost)
        if is_apart or (2 * len(came) > len(new) and not is_redated):
            return f"It held {kind} of {_in_words(old)}, and now holds others of {_in_words(came)}."
    return None
