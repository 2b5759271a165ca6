"""Rules that set a recapture against its release, and against the same fish's other recaptures."""

from collections.abc import Iterator

import pandas as pd

from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.estimators.movement.distance import great_circle_km
from tagledger.pipeline.read.settings import Limits
from tagledger.pipeline.rules.rows import breaches_where


def check_pairs(pairs: pd.DataFrame, limits: Limits) -> Iterator[pd.DataFrame]:
    """A month or a year gets the benefit of the doubt: only what cannot be true is a finding."""
    ends = ("release_latitude", "release_longitude", "latitude", "longitude")
    longest = (pairs["recaptured_until"] - pairs["released_on"]).dt.days + 1
    pairs = pairs.assign(
        fish=("Tag " + pairs["tag_code"]).fillna("The batch"),
        km=great_circle_km(*(pairs[name] for name in ends)).round(),
        days=longest,
        years=((pairs["recaptured_on"] - pairs["released_until"]).dt.days / 365.25).round(1),
    )

    def differs(recaptured: str, released: str) -> "pd.Series[bool]":
        are_known = pairs[recaptured].notna() & pairs[released].notna()
        return are_known & (pairs[recaptured] != pairs[released]) if are_known.any() else are_known

    for rule, column, mask, words in (
        (
            "recapture_before_release",
            "recaptured_on",
            longest <= 0,
            "was recaptured on {recaptured_on}, before its release on {released_on}",
        ),
        (
            "sex_differs",
            "sex",
            differs("sex", "release_sex"),
            "is {sex}, but was released as {release_sex}",
        ),
        *(
            (
                "release_differs",
                name,
                differs(name, f"true_{name}"),
                f"is given the {name} {{{name}}}, but was released as {{true_{name}}}",
            )
            for name in ("species", "year_class", "tag_type")
        ),
        (
            "group_differs",
            "release_group",
            differs("release_group", "true_group"),
            "is given the group {release_group}, but was released in {true_group}",
        ),
        (
            "impossible_speed",
            "latitude",
            (longest > 0) & (pairs["km"] > limits.max_speed_km_per_day * longest),
            "moved {km} km within {days} days; a longitude west of Greenwich is negative",
        ),
        (
            "impossible_shrinkage",
            "length_cm",
            pairs["length_cm"] < pairs["release_length_cm"] * (1 - limits.max_shrinkage),
            "shrank from {release_length_cm} to {length_cm} cm",
        ),
        (
            "too_long_at_large",
            "recaptured_on",
            pairs["years"] > limits.max_years_at_large,
            "was at large for {years} years",
        ),
    ):
        message = f"{{fish}} {words}. Check the tag code or group, and both records."
        yield from breaches_where(pairs, mask, rule, column, message)


def unknown_tag(unlinked: pd.DataFrame, near: dict[str, str]) -> pd.DataFrame:
    """`near` has, for some of the codes, a question that offers near ones."""
    hint = (unlinked["tag_code"].map(near).astype("str") + " Else check").fillna("Check")
    message = (
        "Tag "
        + unlinked["tag_code"]
        + " has no release in this study. "
        + hint
        + " the code, load its release, or set tag_origin to foreign or unpublished."
    )
    return breaches("unknown_tag", unlinked, message, "tag_code")


def recovered_twice(repeats: pd.DataFrame, first_new_id: int) -> pd.DataFrame:
    """Each recapture that cannot stand beside another of the same `fish`, whose id is `other_id`.

    A fish's life ends at its first recapture without a new release. Stored rows outrank new ones.
    """
    rows = repeats.assign(is_new=repeats["record_id"] >= first_new_id)
    final = rows[~rows["released_again"]].sort_values(["is_new", "recaptured_on", "record_id"])
    ends = final.drop_duplicates("fish").set_index("fish").add_prefix("end_")
    rows = rows.join(ends, on="fish", how="inner")
    after = ~rows["released_again"] | (rows["recaptured_on"] > rows["end_recaptured_until"])
    rows = rows[after & (rows["record_id"] != rows["end_record_id"])]
    swap = rows["end_is_new"] & ~rows["is_new"]
    return pd.DataFrame(
        {
            "record_id": rows["record_id"].mask(swap, rows["end_record_id"]),
            "other_id": rows["end_record_id"].mask(swap, rows["record_id"]),
            "tag_code": rows["tag_code"],
        }
    ).drop_duplicates("record_id")


def reused_too_soon(uses: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """The releases of a code that was still on the fish of its previous one, `other_id`.

    `uses` has the releases of each such code in order, and `events` its recaptures too.
    """
    before = uses.groupby("tag_code")[["record_id", "released_on"]].shift()
    again = uses.assign(other_id=before["record_id"], since=before["released_on"]).dropna()
    ends = events.loc[~events["goes_on"].astype(bool), ["tag_code", "day"]]
    pairs = again.merge(ends)
    freed = pairs["record_id"][
        (pairs["day"] >= pairs["since"]) & (pairs["day"] <= pairs["released_on"])
    ]
    is_first_new = again["other_id"] > again["record_id"]
    return again[~again["record_id"].isin(freed) | ((again["reuse_day"] == 0) & ~is_first_new)]
