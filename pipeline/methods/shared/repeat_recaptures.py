"""Recaptures for a method that averages over fish, some of which were caught more than once."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import plural

REPEATS_HELP = """\
A fish that is caught twice counts twice in a mean, each time from its first release. Its
recaptures are not independent, so the fish is the unit of error. That needs its tag code: a batch
counts as so many different fish."""


def read_fish(
    context: Context,
    chosen: ReleaseFilter,
    by: Sequence[str],
    where: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The rows of `Context.fish`, with a warning where repeats cannot be recognised."""
    rows = context.fish(chosen, [*by, "still_tagged"], where, origins=("study", "unpublished"))
    unnamed = rows["tag_code"].isna() & rows["still_tagged"].astype(bool)
    if count := rows.loc[unnamed, "n_recaptured"].sum():
        context.result.warn(
            "repeats_unknown",
            f"{plural(count, 'recapture')} without a tag code went back alive. If those fish were "
            "caught again, the intervals are too narrow.",
        )
    return rows
