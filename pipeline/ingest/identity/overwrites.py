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
from tagledger.pipeline.store import holdings
from tagledger.pipeline.store.holdings import Holding
from tagledger.schema.kinds import KINDS

_SAMPLE = 500
_TRACED_UP_TO = 50_000


def _period(rows: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    return rows["day"].min(), rows["last_day"].fillna(rows["day"]).max()


def _in_words(rows: pd.DataFrame) -> str:
    return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in _period(rows)))


def _differ_in_dates_alone(kind: str, lost: pd.DataFrame, came: pd.DataFrame) -> bool:
    """Weeks often look much alike, so all rows must agree, or nearly all of many unlike ones."""
    dates = (*likeness.DAYS, *(field.name for field in KINDS[kind].fields if field.type == "date"))
    same = likeness.pair(came, lost, dates)
    unlike = same[same["is_telling"]].filter(likeness.AMOUNTS).drop_duplicates()
    return len(lost) == len(came) and (len(same) == len(lost) or len(unlike) > 0.75 * len(lost))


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


def dropped_rows(connection: Connection, earlier: list[Holding], sheets: list[Sheet]) -> str | None:
    """Where half of what a file held has gone, with no corrected row in its place."""
    if sum(sheet.part.n_read for sheet in sheets) > _TRACED_UP_TO:
        return None
    new = rows_of(sheets)
    for holding in earlier:
        n_rows = holdings.count_rows(connection, holding)
        old = stored_rows(connection, [holding], sheets, anytime=True, most=_TRACED_UP_TO)
        n_gone = n_rows - len(old)
        for ignoring in ((), likeness.AMOUNTS, likeness.DAYS):
            old = old.drop(likeness.pair(new, old, ignoring)["other"]) if len(old) else old
        n_gone += len(old) - len(likeness.by_figures(new, old))
        if 2 * n_gone >= max(n_rows, 3):
            return f"{n_gone:,} of its {n_rows:,} rows of {holding.kind} are gone, and are retired."
    return None
