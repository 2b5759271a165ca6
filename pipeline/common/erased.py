"""Finding erased texts by their digests alone, and putting a mark in their place."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

_WORD = re.compile(r"[^\W_]+")
_MARK = re.compile(r"\[erased \d+\]")
# As between the parts of "(555) - 0101".
_WIDEST_GAP = 4


def essence(text: str) -> str:
    """The letters and digits by which a text is known.

    >>> essence("(555) 01-01") == essence("5550101")
    True
    """
    return "".join(word.lower() for word in _WORD.findall(unicodedata.normalize("NFC", text)))


def mark_of(erasure_id: int) -> str:
    return f"[erased {erasure_id}]"


@dataclass(slots=True)
class Erased:
    """Texts to remove wherever they stand as whole words, in any case and punctuation.

    `marks` has what takes the place of each, by its digest.
    """

    salt: str
    marks: dict[str, str] = field(default_factory=dict)
    lengths: set[int] = field(default_factory=set)

    def digest(self, letters: str) -> str:
        return hashlib.sha256((self.salt + letters).encode()).hexdigest()

    def add(self, text: str, mark: str) -> None:
        self.marks[self.digest(essence(text))] = mark
        self.lengths.add(len(essence(text)))

    def _places(self, text: str) -> Iterator[tuple[int, int, str]]:
        words, longest, done = list(_WORD.finditer(text)), max(self.lengths, default=0), 0
        for at, first in enumerate(words):
            letters, end, found = "", first.start(), None
            for word in words[at : at + longest] if first.start() >= done else ():
                letters += word[0].lower()
                if len(letters) > longest or word.start() - end > _WIDEST_GAP:
                    break
                end = word.end()
                if len(letters) in self.lengths and (mark := self.marks.get(self.digest(letters))):
                    found, done = (first.start(), end, mark), end
            if found:
                yield found

    def _within(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: self._within(each) for name, each in value.items()}
        if isinstance(value, list):
            return list(map(self._within, value))
        return self.removed_from(value) if isinstance(value, str) else value

    def removed_from(self, text: str) -> str:
        """The text with marks. JSON stays JSON, and keeps its keys.

        >>> erased = Erased("salt")
        >>> erased.add("555-0101", "[erased 1]")
        >>> erased.removed_from('{"said": "Ring 555 0101, not 555-01012"}')
        '{"said": "Ring [erased 1], not 555-01012"}'
        """
        if text.startswith(("{", "[")):
            with suppress(ValueError, RecursionError):
                cleaned = self._within(value := json.loads(text))
                return text if cleaned == value else json.dumps(cleaned, ensure_ascii=False)
        composed = unicodedata.normalize("NFC", text)
        for start, end, mark in reversed(list(self._places(composed))):
            text = composed = composed[:start] + mark + composed[end:]
        return text

    def concerns(self, cells: Iterable[str]) -> bool:
        """Whether private cells are those of someone who has been erased."""
        return bool(self.marks) and any(_MARK.search(self.removed_from(cell)) for cell in cells)

    def cleaned(self, rows: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
        """The rows, with marks in those of the columns that they have."""
        for name in (name for name in columns if self.marks and name in rows):
            texts = (text for text in rows[name].dropna().unique() if isinstance(text, str))
            if new := {t: marked for t in texts if (marked := self.removed_from(t)) != t}:
                column = rows[name].astype("str").replace(new)
                is_category = rows[name].dtype == "category"
                rows = rows.assign(**{name: column.astype("category") if is_category else column})
        return rows
