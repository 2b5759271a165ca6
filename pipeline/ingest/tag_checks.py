"""Whether one fish has become two by the spelling of its code, or two fish one by sharing it."""

import json
from collections.abc import Iterator

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common.findings import as_text, breaches
from tagledger.pipeline.common.tags import find_in_series, series_runs
from tagledger.pipeline.rules.tag_spellings import spelt_as_in_series, spelt_twice
from tagledger.pipeline.store import links, records, same_fish, tag_codes
from tagledger.pipeline.store.links import Scope

# Fish are often held for some days between tagging and release, and either day may be written.
_SLIP_DAYS = 31


def codes_are_spelt_once(connection: Connection, scope: Scope) -> Iterator[pd.DataFrame]:
    """Releases whose code may be another fish's. Of two that this load read, the later is named."""
    if not tag_codes.has_fresh_codes(connection, scope):
        return
    changes = same_fish.retaggings(connection, scope.study_id, scope.load_id)
    changes = changes[changes["is_current"]]
    new_tags = ["\n".join(changes["new_tag_code"])] if len(changes) else []
    series = links.read_series(connection, scope.study_id)
    is_plain = len(scope.layouts) == 1 and changes.empty and series.empty
    if is_plain and not tag_codes.had_releases(connection, scope):
        return
    pages = list(tag_codes.pages_of_codes(connection, scope.study_id))
    found = spelt_twice(pages + new_tags) | spelt_as_in_series(pages, series)
    if not found:
        return
    pairs = pd.DataFrame(sorted(found | {(b, a) for a, b in found}), columns=["code", "other"])
    released = tag_codes.releases_of(connection, scope, pairs["code"].tolist())
    released = released.sort_values(["is_fresh", "released_on", "record_id"], ignore_index=True)
    released = released.reset_index(names="rank")
    others = released.drop_duplicates("code").set_index("code").add_prefix("other_")
    pairs = pairs.merge(released[released["is_fresh"]]).join(others, on="other")
    pairs = pairs[~(pairs["other_rank"] >= pairs["rank"])].drop_duplicates("record_id")
    pairs = pairs[pairs["other_record_id"] != pairs["record_id"]]
    if pairs.empty:
        return
    ids = pairs["other_record_id"].fillna(find_in_series(pairs["other"], series_runs(series)))
    new_ids = pairs["other"].map(changes.groupby("new_tag_code")["record_id"].min())
    place = records.describe_places(connection, "releases", ids.dropna()).combine_first(
        records.describe_places(connection, "recaptures", new_ids.dropna())
    )
    message = (
        "Tag " + pairs["code"] + " differs from " + pairs["other"] + " at " + place + " only in "
        "case, zeros or punctuation, and counts as another fish. If it is the same tag, spell the "
        'two alike. If it is not, set tag_variant = "off" under [rules].'
    )
    yield breaches("tag_variant", pairs, message, "tag_code", pairs["code"])


def _is_set_aside(aside: pd.DataFrame, rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the release that a recapture states is one of its code in quarantine."""
    pairs = rows.merge(aside, on="tag_code")
    cells = pd.DataFrame(
        map(json.loads, pairs["cells"]), pairs.index, ["released_on", "release_group"], "str"
    )
    same_day = cells["released_on"] == as_text(pairs["released_on"])
    fits = same_day.where(pairs["day_differs"], cells["release_group"] == pairs["release_group"])
    return rows["record_id"].isin(pairs["record_id"][fits.astype(bool)])


def _beside_their_release(
    connection: Connection, scope: Scope, aside: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """With one row for each fish, a return's release is the one on its own line."""
    aside = aside[aside["rules"].str.contains("duplicate_tag")]
    if aside.empty:
        return
    rows = same_fish.links_of_codes(connection, scope.study_id, aside["tag_code"].tolist())
    rows = rows[rows["release_id"].notna() & (rows["added_load_id"] == scope.load_id)]
    rows = rows.join(records.places(connection, "recaptures", rows["record_id"]), on="record_id")
    rows = rows.merge(aside, on=["tag_code", "season", "file", "sheet", "line"])
    days = zip(as_text(rows["released_on"]), rows["cells"], strict=True)
    rows = rows.loc[[not d.startswith(json.loads(c).get("released_on", "")) for d, c in days]]
    message = (
        "The release on this line is set aside, so this return would go to another fish with its "
        "code. Give the fish of this line a code of its own."
    )
    yield breaches("other_release", rows[["record_id", "tag_code"]], message, "tag_code")


def returns_are_of_their_release(connection: Connection, scope: Scope) -> Iterator[pd.DataFrame]:
    """A return that states its release must not go to another fish that had the same code."""
    aside = tag_codes.releases_set_aside(connection, scope.study_id).dropna(subset="tag_code")
    yield from _beside_their_release(connection, scope, aside)
    rows = tag_codes.misstated_releases(connection, scope)
    if rows.empty:
        return
    gaps = (rows["released_on"] - rows["true_until"], rows["true_on"] - rows["released_until"])
    is_far = rows["day_differs"] & (pd.concat(gaps, axis=1).max(axis=1).dt.days > _SLIP_DAYS)
    is_other = is_far | rows["season_differs"] | _is_set_aside(aside, rows)
    column = pd.Series("release_group", rows.index).mask(rows["season_differs"], "release_season")
    column = column.mask(rows["day_differs"], "released_on")
    for name, own in rows[is_other | rows["day_differs"]].groupby(column):
        lead = (
            "Tag " + own["tag_code"] + f" is given the {name} " + as_text(own[str(name)])
            + ", but its release at "
            + records.describe_places(connection, "releases", own["other_id"])
            + " is of " + as_text(own["true_on"])
        )  # fmt: skip
        advice = (
            ". It may be another fish with that code. Correct the row, or give that fish's release "
            'and return a code of their own. If it is this fish, set other_release = "warning" '
            "under [rules]."
        )
        far = is_other[own.index]
        yield breaches("other_release", own[far], lead[far] + advice, str(name))
        slip = lead[~far] + ", which is used. Check both records."
        yield breaches("release_differs", own[~far], slip, str(name))
