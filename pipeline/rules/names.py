"""Rules on the names of species, areas and the like."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import pandas as pd

from tagledger.pipeline.common.findings import as_text, breaches
from tagledger.pipeline.common.text import Spellings, name_key
from tagledger.schema.fields import Kind

# One letter makes another word of a shorter one, as cod and cob.
_LEAST_LETTERS = 4


def _kept(rows: pd.DataFrame, header: str) -> "pd.Series[str]":
    def cell(extra: str) -> str | None:
        cells = {name_key(name): value for name, value in json.loads(extra).items()}
        return cells.get(name_key(header))

    return rows["extra"].map(cell, na_action="ignore")


def check_codes(
    kind: Kind, rows: pd.DataFrame, codes: Mapping[str, Sequence[str]]
) -> Iterator[pd.DataFrame]:
    """A list for `area` holds for `release_area` too, unless that has its own."""
    for listed, allowed in codes.items():
        columns = {
            field.name: rows[field.name]
            for field in kind.fields
            if listed == (field.name if field.name in codes else field.domain)
        }
        hint = Spellings(allowed).suggestion
        for column, values in (columns or {listed: _kept(rows, listed)}).items():
            keys, distinct = set(map(name_key, allowed)), values.drop_duplicates().dropna()
            messages = {
                value: f"{column} is '{text}', which is not listed. {hint(text)} "
                f"If it is right, add it to {listed} under [codes]."
                for value, text in zip(distinct, as_text(distinct), strict=True)
                if name_key(text) not in keys
            }
            if messages:
                bad = values[values.isin(list(messages))]
                message = bad.astype(object).map(messages)
                yield breaches("unlisted_code", rows.loc[bad.index], message, column, as_text(bad))


def _words(name: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", plain)


def _is_slip(one: str, other: str) -> bool:
    """Whether two words are one stroke of a key apart, and are not codes such as VIIa."""
    is_plain = all(word.isalpha() and word[1:] == word[1:].lower() for word in (one, other))
    is_capitals = (one + other).isupper() and not set(one + other) <= set("IVX")
    if max(len(one), len(other)) < _LEAST_LETTERS + is_capitals or not (is_plain or is_capitals):
        return False
    one, other = sorted((one.casefold(), other.casefold()), key=len)
    same = next((i for i, letter in enumerate(one) if letter != other[i]), len(one))
    one, other = one[same:], other[same:]
    if is_capitals and len(other) == 1:
        # Sites are often told apart by a last capital.
        return False
    is_swap = one[:2] == other[:2][::-1] and one[2:] == other[2:]
    return one == other[1:] or one[1:] == other[1:] or is_swap


def is_near(one: str, other: str) -> bool:
    """Whether two names differ only in accents, punctuation or a slip in one word.

    >>> is_near("Gadus morhua", "Gadus morua"), is_near("Båtsfjord", "Batsfjord")
    (True, True)
    >>> is_near("East", "West"), is_near("Pond A", "Pond B"), is_near("1.10", "11.0")
    (False, False, False)
    """
    ours, theirs = _words(one), _words(other)
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    if (letters := "".join(ours).casefold()) == "".join(theirs).casefold():
        # Among short codes a sign or an accent has a meaning, as in A+ and A-.
        return sum(map(str.isalpha, letters)) >= _LEAST_LETTERS
    differing = [(a, b) for a, b in zip(ours, theirs, strict=False) if a.casefold() != b.casefold()]
    return len(ours) == len(theirs) and len(differing) == 1 and _is_slip(*differing[0])


def near_pairs(names: Iterable[str]) -> set[tuple[str, str]]:
    """Only names that agree once a letter is dropped are compared, so many are no burden."""
    alike = defaultdict(set)
    for name in names:
        text = "".join(_words(name)).casefold()
        dropped = (text[:i] + text[i + 1 :] for i, c in enumerate(text) if c.isalpha())
        for key in (text, *dropped):
            alike[key].add(name)
    pairs = {pair for group in alike.values() for pair in combinations(sorted(group), 2)}
    return {(one, other) for one, other in pairs if is_near(one, other)}
