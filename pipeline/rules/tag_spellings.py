"""Codes that differ only in case, padding or punctuation, and so may be one tag.

Codes come in pages of text with one on each line, since a million are rewritten fastest so.
"""

import re
import string
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from tagledger.pipeline.common.tags import find_in_series, series_runs, split_code

_MARKS = string.punctuation + " \xa0\xb7\u2010\u2011\u2012\u2013\u2014\u2212"
_NO_MARKS = dict.fromkeys(map(ord, _MARKS))
_LAYOUT = dict.fromkeys(map(ord, string.ascii_letters + string.digits), "x")
# It starts with the zero itself, which makes the search several times faster.
_PADDING = re.compile(r"0(?<![0-9]0)0*(?=[0-9])")
_BETWEEN_DIGITS = re.compile(f"(?<=[0-9])[{re.escape(_MARKS)}]+(?=[0-9])")


def _bare(text: str) -> str:
    """985.000123 is 985000123."""
    return _PADDING.sub("", text.upper().translate(_NO_MARKS))


def _unpadded(text: str) -> str:
    """21-007 is 21-7."""
    return _PADDING.sub("", text.upper()).translate(_NO_MARKS)


def may_be_one(code: str, other: str) -> bool:
    """Whether two codes could be spellings of one.

    >>> may_be_one("Y-0012", "y12"), may_be_one("985.000123", "985 000 123")
    (True, True)
    >>> may_be_one("1-12", "11-2"), may_be_one("A01B2", "A1B02"), may_be_one("10", "100")
    (False, False, False)
    """
    if code.translate(_LAYOUT) == other.translate(_LAYOUT):
        return code.upper() == other.upper()
    parts = [_BETWEEN_DIGITS.split(each) for each in (code, other)]
    if list(map(_bare, parts[0])) == list(map(_bare, parts[1])):
        return True
    ours, theirs = (
        set(np.cumsum([len(part.translate(_NO_MARKS)) for part in each[:0:-1]])) for each in parts
    )
    return _bare(code) == _bare(other) and (ours <= theirs or theirs <= ours)


def _are_written_alike(pages: Sequence[str]) -> bool:
    layout = pages[0].partition("\n")[0].translate(_LAYOUT) + "\n"
    return all(
        page == page.upper() and page.translate(_LAYOUT) + "\n" == layout * (page.count("\n") + 1)
        for page in pages
    )


def _sharing_a_key(pages: Sequence[str], key: Callable[[str], str]) -> Iterator[list[str]]:
    if all(key(page) == page for page in pages):
        return
    hashes = [np.fromiter(map(hash, key(page).split("\n")), np.int64) for page in pages]
    ordered = np.sort(np.concatenate(hashes))
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    groups = defaultdict(set)
    for page, own in zip(pages, hashes, strict=True) if len(shared) else ():
        codes = page.split("\n")
        for place in np.flatnonzero(np.isin(own, shared)):
            groups[own[place]].add(codes[place])
    yield from map(sorted, groups.values())


def spelt_twice(pages: Sequence[str]) -> set[tuple[str, str]]:
    """The pairs of codes that may be one."""
    if not pages or _are_written_alike(pages):
        return set()
    has_marks = any(len(page.translate(_NO_MARKS)) < len(page) for page in pages)
    keys = [_bare, _unpadded] if has_marks else [_bare]
    groups = (group for key in keys for group in _sharing_a_key(pages, key))
    return {pair for group in groups for pair in combinations(group, 2) if may_be_one(*pair)}


def spelt_as_in_series(pages: Sequence[str], series: pd.DataFrame) -> set[tuple[str, str]]:
    """The codes that may be a tag of a series, each with that series' spelling of it."""
    runs = series_runs(series)
    pairs = set()
    families = {(split_code(first)[0], len(split_code(first)[1])) for first in runs["first"]}
    by_prefix = defaultdict(list)
    for prefix, width in families:
        by_prefix[_bare(prefix)].append((prefix, width))
    for page in pages if families else ():
        starts = "|".join(map(re.escape, by_prefix))
        if not re.search(f"^(?:{starts})[0-9]+$", bare := _bare(page), re.MULTILINE):
            continue
        for code, key in zip(page.split("\n"), bare.split("\n"), strict=True):
            own, digits = split_code(code if code[-1:].isdigit() else key)
            spellings = [(_bare(own), digits), split_code(key)]
            for start, number in spellings:
                for prefix, width in by_prefix.get(start, ()) if number else ():
                    pairs.add((code, f"{prefix}{int(number):0{width}}"))
    found = pd.DataFrame([p for p in pairs if p[0] != p[1]], columns=["code", "other"], dtype="str")
    found = found[find_in_series(found["other"], runs).notna()] if len(found) else found
    return {pair for pair in found.itertuples(index=False, name=None) if may_be_one(*pair)}
