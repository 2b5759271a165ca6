"""The tags in use that an unknown code may be a misreading of. Findings and `tag` both ask here.

Guesses are looked up in the index of codes, so the time hardly depends on the number of tags.
"""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd
from sqlalchemy import ColumnElement, Connection, bindparam, select

from tagledger.pipeline.common.misreadings import PLAIN_SLIPS, SLIPS, Misreadings, prefix_of
from tagledger.pipeline.common.tags import find_in_series, series_runs
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.store.columns import STILL_TAGGED
from tagledger.pipeline.store.frames import read_frame
from tagledger.pipeline.store.rows import current, in_lots
from tagledger.schema.records import recapture, release

_TAGS = (release.c.tag_code, release.c.second_tag_code)
_MOST_PREFIXES, _MOST_EXAMPLES, _DEEPEST = 1_000, 150, 16
# With more unknown tags than this, the cause is a missing file and not slips of the pen.
_MOST_SEARCHED, _MOST_GUESSES = 1_000, 400_000
_LAST_CHARACTER = "\U0010ffff"


class NearCode(NamedTuple):
    code: str
    slip: str
    is_returned: bool


def _examples(connection: Connection, tag: ColumnElement[str]) -> set[str]:
    """A code for each prefix, and for each longer beginning while those are few.

    They are of any study: leaving one out would mean reading all its codes.
    """
    following = select(tag).where(tag > bindparam("last"), tag.is_not(None), current(release))
    following = following.order_by(tag).limit(1)
    examples: set[str] = set()
    for depth in range(_DEEPEST):
        found: list[str] = []
        last, most = "", _MOST_EXAMPLES if depth else _MOST_PREFIXES
        while len(found) < most and (code := connection.scalar(following, {"last": last})):
            found.append(code)
            prefix = prefix_of(code)
            beginning = code[: len(prefix) + depth] if depth else f"{prefix}9"
            last = code if code == prefix else max(beginning + _LAST_CHARACTER, code)
        examples.update(found)
        if not 0 < len(found) < most:
            break
    return examples


def series_of(connection: Connection, study_id: int) -> pd.DataFrame:
    """The study's series, as `series_runs` gives them."""
    query = select(release.c.record_id, release.c.tag_code, release.c.last_tag_code)
    query = query.where(release.c.study_id == study_id, release.c.last_tag_code.is_not(None))
    return series_runs(read_frame(connection, query.where(current(release))))


def _among(
    connection: Connection,
    tag: ColumnElement[str],
    codes: Collection[str],
    *where: ColumnElement[bool],
) -> set[str]:
    query = select(tag).where(tag.in_(bindparam("lot", expanding=True)), tag.is_not(None), *where)
    lots = in_lots(sorted(codes))
    return {code for lot in lots for code in connection.scalars(query, {"lot": lot})}


def near_codes(
    connection: Connection, study_id: int, codes: Collection[str]
) -> dict[str, list[NearCode]]:
    """For each code that has any, the study's near ones, from the likeliest.

    They may be first or second tags, tags of a series, or new tags of a retagged fish.
    """
    own = (recapture.c.study_id == study_id, current(recapture))
    new_tag = recapture.c.new_tag_code
    new_tags = set(connection.scalars(select(new_tag).where(new_tag.is_not(None), *own)))
    runs = series_of(connection, study_id)
    singles = [(tag, found) for tag in _TAGS if (found := _examples(connection, tag))]
    examples = {(prefix_of(c), len(c)): c for c in sorted({*new_tags, *runs["last"]})}
    misreadings = Misreadings(set(examples.values()).union(*(found for _, found in singles)))
    guesses, tried = {}, set[str]()
    for code in list(dict.fromkeys(codes))[:_MOST_SEARCHED] if singles else ():
        if len(tried) < _MOST_GUESSES:
            guesses[code] = misreadings.of(code)
            tried.update(guesses[code])
    in_use = tried & new_tags
    for tag, _ in singles:
        in_use |= _among(connection, tag, tried, release.c.study_id == study_id, current(release))
    if len(runs) and tried:
        every = pd.Series(list(tried), dtype="str")
        in_use.update(every[find_in_series(every, runs).notna()])
    returned = _among(connection, recapture.c.tag_code, in_use, *own, ~STILL_TAGGED)
    near = {
        code: [NearCode(c, slips[c], c in returned) for c in in_use.intersection(slips)]
        for code, slips in guesses.items()
    }
    return {code: sorted(found, key=likelihood) for code, found in near.items() if found}


def likelihood(near: NearCode) -> tuple[bool, bool, int, str]:
    """A tag that has been handed in is seldom found again."""
    return near.slip not in PLAIN_SLIPS, near.is_returned, SLIPS.index(near.slip), near.code


def hint(near: list[NearCode]) -> str:
    """The question that offers near codes. It says how many more there are."""
    best = ([n for n in near if n.slip in PLAIN_SLIPS] or near)[:3]
    rest = listing((n.code for n in near[len(best) :]), most=3)
    question = f"Did you mean {' or '.join(n.code for n in best)}?"
    return f"{question} Also near: {rest}." if rest else question
