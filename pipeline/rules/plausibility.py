"""Rules on values that can be stored, but are hardly true."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.rules.rows import breaches_where
from tagledger.schema.fields import Kind

# Generous bounds in cm, which need only tell cm from mm. The first that fits a name holds.
_LONGEST = {
    r"shark|tuna|thunnus|marlin|swordfish|sailfish|sturgeon|acipenser|halibut|hippoglossus|rays?"
    r"|skate|king mackerel|conger|catfish|kveite|håkjerring|makrellstørje": 700,
    r"capelin|lodde|loðna|mallotus|sprat|brisling|anchovy|sardine|sandeel|tobis": 40,
    r"herring|sild|síld|clupea|menhaden|brevoortia|mackerel|makrell|scomber": 80,
}
_LONGEST_UNKNOWN = 200
# Fewer distinct decimals than this may all be below .60 by chance.
_TELLING_DECIMALS = 15


def _longest(species: str) -> float:
    fitting = (
        cm for names, cm in _LONGEST.items() if re.search(rf"\b({names})\b", species.lower())
    )
    return next(fitting, _LONGEST_UNKNOWN)


def _lengths(rows: pd.DataFrame, name: str, settings: Settings) -> Iterator[pd.DataFrame]:
    """One finding for a column that is too long as a whole, and else one for each fish."""
    limit = pd.Series(settings.limits.max_length_cm or _longest(settings.species or ""), rows.index)
    if not settings.limits.max_length_cm and len(species := rows["species"].dropna()):
        limit = species.map(_longest).astype(float).reindex(rows.index).fillna(limit)
    is_long = rows[name] > limit
    advice = "If such fish are real, raise max_length_cm under [limits] in season.toml."
    if is_long.sum() < max(2, rows[name].count() / 4):
        message = f"{name} is {{{name}}}, which is very long. Check whether it is in mm. {advice}"
        yield from breaches_where(rows, is_long, "implausible_length", name, message)
        return
    message = (
        f"{name} runs from {rows[name].min():g} to {rows[name].max():g} cm. If those are mm, give "
        f'the column unit = "mm" in a [[file]] mapping. {advice}'
    )
    is_error = settings.rules.get("implausible_length") == "error"
    yield breaches("implausible_length", rows[is_long][: None if is_error else 1], message, name)


def _minutes_as_decimals(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """61.30 for 61°30' leaves the last two fifths of every degree empty."""
    degrees = rows[["latitude", "longitude"]].dropna().abs()
    if not len(degrees) or (degrees % 1).max().max() >= 0.6:
        return
    is_wide = (degrees // 1).nunique().sum() >= 5
    if is_wide and (degrees % 1).round(2).stack().nunique() >= _TELLING_DECIMALS:
        message = (
            "No position has decimals of .60 or more, so they may be minutes. If 61.30 is "
            '61°30\', give both columns unit = "dd.mm" in a [[file]] mapping.'
        )
        yield breaches("position_in_minutes", rows.loc[degrees.index[:1]], message, "latitude")


def check_plausible(kind: Kind, rows: pd.DataFrame, settings: Settings) -> Iterator[pd.DataFrame]:
    limits = settings.limits
    for field in kind.fields:
        if field.unit == "cm" and rows[field.name].notna().any():
            yield from _lengths(rows, field.name, settings)
    # It is already tomorrow somewhere.
    tomorrow = pd.Timestamp(date.today() + timedelta(1))
    for span in kind.spans:
        first, last = rows[span.first], rows[span.last].fillna(rows[span.first])
        lead = f"{span.first} is {{{span.first}}}"
        message = f"{lead}, which has not come yet. Check the year, and two_digit_years_from."
        yield from breaches_where(rows, first > tomorrow, "future_date", span.first, message)
        outside = last < pd.Timestamp(limits.earliest_date)
        bounds = f"before {limits.earliest_date}"
        if limits.latest_date:
            outside |= first > pd.Timestamp(limits.latest_date)
            bounds += f" or after {limits.latest_date}"
        message = f"{lead}, which is {bounds}. Check the year, or widen [limits] in season.toml."
        yield from breaches_where(rows, outside, "implausible_date", span.first, message)
    if "latitude" in kind.by_name and (rows["latitude"].count() or rows["longitude"].count()):
        yield from _minutes_as_decimals(rows)
        latitude, longitude = rows["latitude"], rows["longitude"]
        for blank, other in (("latitude", longitude), ("longitude", latitude)):
            message = f"The position has no {blank}. Give both parts, or neither."
            lacking = rows[blank].isna() & other.notna()
            yield from breaches_where(rows, lacking, "impossible_position", blank, message)
        message = "The position 0, 0 is what a blank becomes in some programs. Leave it blank."
        nowhere = (latitude == 0) & (longitude == 0)
        yield from breaches_where(rows, nowhere, "impossible_position", "latitude", message)
