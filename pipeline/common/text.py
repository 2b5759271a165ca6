"""Small helpers for names, digests and messages."""

import difflib
import hashlib
import json
import unicodedata
from collections.abc import Iterable
from typing import Any

# At four bytes each, they fit the 2,704 that an entry of a PostgreSQL index may have.
NAME_CHARACTERS = 500


def name_key(name: str) -> str:
    """What is left of a name when case and spaces are ignored.

    >>> name_key("Båtsfjord  A") == name_key("BÅTSFJORD a")
    True
    """
    return "".join(unicodedata.normalize("NFC", name).casefold().split())


def to_json(value: object) -> str:
    """JSON that is the same for the same value."""
    return json.dumps(value, sort_keys=True, ensure_ascii=False, separators=(",", ":"), default=str)


def without_blanks(value: Any) -> Any:
    """Options without those that are not set, at any depth."""
    if isinstance(value, dict):
        return {key: without_blanks(v) for key, v in value.items() if v not in (None, [], {})}
    return value


def digest(*values: object) -> str:
    """A SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(to_json(values).encode()).hexdigest()


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that this one is most likely a misspelling of."""
    matches = difflib.get_close_matches(word, list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or else lists them."""
    known = list(known)
    if match := closest(word, known):
        return f"Did you mean '{match}'?"
    return f"Choose from: {listing(known, most=40)}." if known else "There are none yet."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items in a sentence, cut short when there are many.

    >>> listing("ABCDE", most=3)
    'A, B, C and 2 more'
    """
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def plural(count: float, noun: str) -> str:
    """A count with its noun.

    >>> plural(1, "error"), plural(1200, "analysis")
    ('1 error', '1,200 analyses')
    """
    if count != 1:
        noun = noun[:-2] + "es" if noun.endswith("is") else noun + "s"
    return f"{count:,.10g} {noun}"
