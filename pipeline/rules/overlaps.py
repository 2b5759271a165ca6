"""Ranges that must not overlap: tag series, and catch periods."""

import pandas as pd

from tagledger.pipeline.rules.kept_columns import first_alike

CATCH_KEYS = ["factory", "fleet", "vessel", "gear", "area", "age"]
CATCH_KEYS += ["species", "year_class", "sex", "release_season"]


def overlapping(rows: pd.DataFrame, keys: list[str], low: str, high: str) -> pd.DataFrame:
    """Pairs of `record_id` and `other_id` whose ranges meet. The newer record comes first."""
    pairs = []
    ordered = rows.assign(set=rows.groupby(keys, dropna=False).ngroup()).sort_values(["set", low])
    reach = None
    for row in ordered[["set", low, high, "record_id"]].itertuples(index=False, name=None):
        if reach is not None and row[0] == reach[0] and row[1] <= reach[2]:
            pairs.append((max(row[3], reach[3]), min(row[3], reach[3])))
        if reach is None or row[0] != reach[0] or row[2] > reach[2]:
            reach = row
    found = pd.DataFrame(pairs, columns=["record_id", "other_id"], dtype="int64")
    return found.drop_duplicates("record_id")


def duplicate_catches(catches: pd.DataFrame) -> pd.DataFrame:
    same = [*CATCH_KEYS, "caught_on", "caught_until", "weight_t", "n_caught", "effort"]
    first = first_alike(catches, same)
    # Two landings of one fish on one day are ordinary.
    repeated = (
        (catches["record_id"] != first) & ~(catches["n_caught"] <= 1) & (catches["weight_t"] != 0)
    )
    return pd.DataFrame({"record_id": catches["record_id"], "other_id": first})[repeated]


def overlapping_catches(catches: pd.DataFrame) -> pd.DataFrame:
    """Several landings on one day are ordinary, as are a period's that a kept column divides."""
    is_day = catches["caught_on"] == catches["caught_until"]
    period = [*CATCH_KEYS, "caught_on", "caught_until"]
    is_apart = first_alike(catches[~is_day], period).reindex(catches.index) == catches["record_id"]
    is_another = (is_day | is_apart) & catches.duplicated(period)
    return overlapping(catches[~is_another], CATCH_KEYS, "caught_on", "caught_until")
