"""Small helpers for names, digests and messages."""

import difflib
import hashlib
import json
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

# At four bytes each, they fit the 2,704 that an entry of a PostgreSQL index may have.
NAME_CHARACTERS = 500
# The work that one misspelt word may cause, however many words are known.
_FEW_WORDS, _SHORTLIST, _MOST_VOTES = 64, 10, 2_000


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


def _pieces(word: str) -> list[str]:
    """A word without its case and punctuation: whole, and in runs of three and six characters."""
    plain = f"^^{''.join(filter(str.isalnum, word.casefold()))}$$"
    runs = (plain[i : i + n] for n in (3, 6) for i in range(len(plain) - n + 1))
    return list(dict.fromkeys([plain, *runs]))


class Spellings:
    """Known words. Keep one for many misspelt words, and each is compared with only a few.

    >>> Spellings(f"cruise-{n}" for n in range(5_000)).suggestion("criuse_417")
    "Did you mean 'cruise-417'?"
    """

    def __init__(self, known: Iterable[str]) -> None:
        self._known = list(known)

    @cached_property
    def _having(self) -> dict[str, list[str]]:
        having = defaultdict(list)
        for word in sorted(set(self._known), key=lambda word: (len(word), word)):
            for piece in _pieces(word):
                having[piece].append(word)
        return having

    @cached_property
    def _choices(self) -> str:
        listed = listing(self._known, most=40)
        return f"Choose from: {listed}." if self._known else "There are none yet."

    def _shortlist(self, word: str) -> list[str]:
        """The known words that share the most of this one's rarer pieces."""
        if len(self._known) <= _FEW_WORDS:
            return self._known
        votes, n_left = Counter[str](), _MOST_VOTES
        for words in sorted((self._having.get(piece, []) for piece in _pieces(word)), key=len):
            if votes and len(words) > n_left:
                break
            votes.update(words[:_MOST_VOTES])
            n_left -= len(words)
        return [known for known, _ in votes.most_common(_SHORTLIST)]

    def closest(self, word: str, cutoff: float = 0.6) -> str | None:
        """The known word that this one is most likely a misspelling of."""
        matches = difflib.get_close_matches(word, self._shortlist(word), n=1, cutoff=cutoff)
        return matches[0] if matches else None

    def suggestion(self, word: str) -> str:
        """A sentence that offers the closest known word, or else lists them."""
        return f"Did you mean '{match}'?" if (match := self.closest(word)) else self._choices


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """`Spellings.closest`, for one word."""
    return Spellings(known).closest(word, cutoff)


def suggestion(word: str, known: Iterable[str]) -> str:
    """`Spellings.suggestion`, for one word."""
    return Spellings(known).suggestion(word)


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
