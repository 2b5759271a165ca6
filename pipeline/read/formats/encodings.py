"""Which encoding a text file has.

General detectors need more text than a table of tags has: with a few accented names they choose
among dozens of code pages almost by chance. So this asks a narrower question: in which of the
code pages that Excel writes around the North Atlantic do all the words look like words?
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tagledger.pipeline.common.findings import UnreadableError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "mac_roman", "mac_iceland")
# The pages whose own letters are all known here.
_JUDGED = (*(codecs.lookup(page).name for page in _CODE_PAGES), "iso8859-1", "cp850", "cp865")
_LETTERS = "æøåäöüéèêëáàâíîïóôúùûýðþçñß"
_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]{0,80}")
_SIGNS = re.compile(
    "^[\xa0\u2013\u2014°±§]+[A-Z]?$|^[«\u201c\u2018]|[»\u201d…]$|^µ|(?<=m)[²³]$"
    "|(?<=[a-z])\u2019(?=[st]?$)|(?<=^[A-Za-z])\u2019|(?<=[A-Za-z])[\u2013\xa0](?=[A-Za-z])"
)
_MOST_WORDS = 5_000


@dataclass(frozen=True, slots=True)
class Encoding:
    """`sample` is a word that shows the choice, where the file itself did not settle it."""

    name: str
    sample: str | None = None


def _pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while piece := stream.read(2**22):
            yield piece


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for piece in _pieces(path):
            decoder.decode(piece)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _looks_like_a_word(text: str) -> bool:
    for word in _SIGNS.sub(" ", text).split():
        accented = [letter for letter in word if not letter.isascii()]
        if any(letter.lower() not in _LETTERS for letter in accented):
            return False
        # Other alphabets, read with the wrong page, give nothing but accents.
        if re.search(r"[^\x00-\x7f]{4}", word) or len(accented) == len(word) > 2:
            return False
        if accented and not (
            word.isupper() or re.sub("^Ma?c", "", word)[1:] == re.sub("^Ma?c", "", word)[1:].lower()
        ):
            return False
    return True


def _code_page(path: Path, head: bytes) -> Encoding:
    words: dict[bytes, None] = {}
    for piece in _pieces(path):
        for line in () if piece.isascii() or len(words) > _MOST_WORDS else piece.splitlines():
            words |= {} if line.isascii() else dict.fromkeys(_WORD.findall(line))
    readings: dict[tuple[str, ...], str] = {}
    for page in _CODE_PAGES:
        texts = tuple(word.decode(page, "replace") for word in words)
        if all(map(_looks_like_a_word, texts)):
            readings.setdefault(texts, page)
    if len(readings) > 1 and b"\r" in head:
        on_windows = b"\r\n" in head
        readings = {t: page for t, page in readings.items() if (page == "cp1252") == on_windows}
    if len(readings) == 1:
        ((texts, page),) = readings.items()
        return Encoding(page, max(texts[:20], key=len))
    foreign = [word for word in words if word.decode(errors="ignore").encode() != word]
    if foreign and any(re.search(rb"[A-Za-z]\xc3[\x80-\xbf]", word) for word in words):
        raise UnreadableError(
            f"It is UTF-8 only in part: '{foreign[0].decode(errors='replace')}' is not. Type such "
            "words again, and save it as CSV UTF-8."
        )
    word = max(list(words)[:20], key=len)
    shown = " or ".join(f"'{word.decode(page, 'replace')}' ({page})" for page in _CODE_PAGES[:2])
    raise UnreadableError(
        f"It is not UTF-8, and its code page is unclear: one word could be {shown}, or something "
        'else. Save it as CSV UTF-8, or set encoding = "cp1252" or another under [reading].',
        rule="ambiguous",
    )


def _as_declared(path: Path, declared: str) -> Encoding:
    """A setting for the whole season may have been meant for another of its files."""
    with path.open("rb") as stream:
        words = dict.fromkeys(_WORD.findall(stream.read(2**16))) if declared in _JUDGED else {}

    def fits(page: str) -> bool:
        return all(_looks_like_a_word(word.decode(page, "replace")) for word in words)

    texts = (word.decode(declared, "replace") for word in words)
    odd = next((text for text in texts if not _looks_like_a_word(text)), None)
    return Encoding(declared, odd if odd and any(map(fits, _CODE_PAGES)) else None)


def find_encoding(path: Path, declared: str | None = None) -> Encoding:
    """What the file marks or proves comes first, then the setting, then the look of its words."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return Encoding(name)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd):
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    # A stray NUL among text is left to be named in its cell.
    if even + odd > len(head) / 8 or (even + odd and not set(head).isdisjoint(range(1, 9))):
        raise UnreadableError("It is not a text file. Save it as CSV, or as an Excel workbook.")
    if _is_utf8(path):
        return Encoding("utf-8")
    return _as_declared(path, declared) if declared else _code_page(path, head)
