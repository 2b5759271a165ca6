"""Rules on values that can be stored, but are hardly true."""

from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from tagledger.pipeline.read.settings import Limits
from tagledger.pipeline.rules.rows import breaches_where
from tagledger.schema.fields import Kind


def check_plausible(kind: Kind, rows: pd.DataFrame, limits: Limits) -> Iterator[pd.DataFrame]:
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
    if "latitude" in kind.by_name:
        latitude, longitude = rows["latitude"], rows["longitude"]
        for blank, other in (("latitude", longitude), ("longitude", latitude)):
            message = f"The position has no {blank}. Give both parts, or neither."
            lacking = rows[blank].isna() & other.notna()
            yield from breaches_where(rows, lacking, "impossible_position", blank, message)
        message = "The position 0, 0 is what a blank becomes in some programs. Leave it blank."
        nowhere = (latitude == 0) & (longitude == 0)
        yield from breaches_where(rows, nowhere, "impossible_position", "latitude", message)
