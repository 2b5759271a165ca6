"""Printing where not every letter can be written, as in a file that Windows redirects to."""

import codecs
import unicodedata
from typing import TextIO

NEAREST = "tagledger-nearest"
# Signs and letters that Unicode does not take apart, with those of Sami, Icelandic and Polish.
_STAND_INS = {"─": "-", "≤": "<=", "≥": ">=", "√": "sqrt", "±": "+/-", "°": " degrees", "ß": "ss"}
_STAND_INS |= dict(zip("đĐŋŊŧŦłŁøØðÐĸ", "dDnNtTlLoOdDq", strict=True))
_STAND_INS |= {"æ": "ae", "Æ": "Ae", "þ": "th", "Þ": "Th", "\u2212": "-", "\u2013": "-"}


def _nearest(character: str) -> str:
    parts = unicodedata.normalize("NFKD", character)
    bare = _STAND_INS.get(character) or "".join(p for p in parts if not unicodedata.combining(p))
    return bare if bare and bare.isascii() else ascii(character)[1:-1]


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_nearest, error.object[error.start : error.end])), error.end


codecs.register_error(NEAREST, _replace)


def as_printed(text: str, stream: TextIO) -> str:
    """The text with a stand-in for each character that the stream lacks, to measure its width."""
    encoding = stream.encoding or "utf-8"
    return text if text.isascii() else text.encode(encoding, NEAREST).decode(encoding)
