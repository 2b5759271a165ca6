"""A tag's rows of one day: which came first, and whether two are one capture."""

from collections import Counter, defaultdict
from datetime import datetime
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Seconds = NDArray[np.float64]


@cache
def _named_offsets() -> dict[str, float]:
    """Each abbreviation of the time zone database, with the offset that most of its zones have."""
    votes: dict[str, Counter[float]] = defaultdict(Counter)
    for zone in map(ZoneInfo, sorted(available_timezones())):
        for moment in (datetime(2020, month, 15, tzinfo=zone) for month in (1, 7)):
            if (offset := moment.utcoffset()) is not None:
                votes[str(moment.tzname())][offset.total_seconds()] += 1
    return {name: counts.most_common(1)[0][0] for name, counts in votes.items()}


def _offset(zone: str) -> float:
    if zone[:1] in ("+", "-"):
        return int(zone[:3]) * 3600.0 + int(zone[0] + zone[4:]) * 60
    return 0.0 if zone == "UTC" else _named_offsets().get(zone, np.nan) if zone else np.nan


def seconds_of_day(times: "pd.Series[Any]", groups: Any) -> Seconds:
    """Stored times as numbers that compare within a group, and NaN for a blank.

    Zones count where all of a group's times have a known one. Else the clocks are taken as read.
    """
    codes, distinct = pd.factorize(times)
    parts = [text.partition(" ") for text in distinct]
    clocks = [int(c[:2]) * 3600 + int(c[3:5]) * 60 + float(c[6:]) for c, _, _ in parts]
    seconds: Seconds = np.array([*clocks, np.nan])[codes]
    if len({zone for _, _, zone in parts}) < 2:
        return seconds
    offsets = pd.Series(np.array([*(_offset(zone) for _, _, zone in parts), 0.0])[codes])
    return seconds - offsets.mask(offsets.isna().groupby(groups).transform("any"), 0).to_numpy()


def place_in_day(seconds: Seconds, ends: Any) -> Seconds:
    """What to sort by. With no time, a tag is put on before it is taken off."""
    return np.where(np.isnan(seconds), np.where(ends, np.inf, -np.inf), seconds)


def is_newest_first(rows: pd.DataFrame) -> bool:
    """Whether a log's days run backwards down its lines: within each tag, or else as a whole."""
    rows = rows[["tag_code", "caught_on", "serial"]].sort_values("serial")
    for steps in (rows.groupby("tag_code")["caught_on"].diff(), rows["caught_on"].diff()):
        back, on = (steps < pd.Timedelta(0)).sum(), (steps > pd.Timedelta(0)).sum()
        if back or on:
            return bool(back > 4 * on)
    return False


def compare_captures(pairs: pd.DataFrame) -> pd.DataFrame:
    """Add to pairs of one tag and day the seconds from `other_time` to `time`, and a `verdict`.

    That is "copy" if they can be one capture, "unordered" if only their areas tell them apart,
    and else "apart". A spreadsheet drops seconds, so a whole minute stands for all of its own.
    """
    both = pd.concat([pairs["time"], pairs["other_time"]], ignore_index=True)
    own, other = np.split(seconds_of_day(both, np.tile(np.arange(len(pairs)), 2)), 2)
    is_rounded = (own % 60 == 0) | (other % 60 == 0)
    is_same = (abs(own - other) < 1) | (is_rounded & (own // 60 == other // 60))
    is_elsewhere = pairs[["area", "other_area"]].notna().all(axis=1) & (
        pairs["area"] != pairs["other_area"]
    )
    is_untimed = np.isnan(own - other)
    verdict = np.select(
        [is_untimed & is_elsewhere, is_untimed | is_same], ["unordered", "copy"], "apart"
    )
    return pairs.assign(seconds=own - other, verdict=verdict)
