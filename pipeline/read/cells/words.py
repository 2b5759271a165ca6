"""Cells that stay text: names, notes, tag codes, and choices from a list."""

import re
import unicodedata
from typing import Any

from tagledger.pipeline.common.text import NAME_CHARACTERS, name_key
from tagledger.pipeline.read.cells.marks import NATIVE, CellError, shown
from tagledger.schema.fields import Field

# These stand for a blank in a column of numbers, dates or choices. A name is never blank.
BLANKS = {
    "na",
    "n/a",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "\u2013",
    "?",
    ".",
    "unknown",
    "ukjent",
    "ukendt",
}
_SPELLINGS: dict[Any, str] = {
    "female": "f females hunn hun ho hunnfisk hrygna kvk arnaviaq femelle ♀",
    "male": "m males hann han hannfisk hængur kk angutiviaq mâle ♂",
    None: "u unk undetermined unsexed ubestemt óþekkt",
    True: "yes y true t 1 x ja j já aap oui sann sand satt vrai",
    False: "no n false f 0 nei nej naamik non usann falsk ósatt faux",
    "control": "controls untagged kontroll kontrol",
}
_ERROR = re.compile(r"#(N/A|VALUE!|REF!|DIV/0!|NAME\?|NUM!|NULL!|I/T|VERDI!|VÆRDI!|#+)")
_RUINED_TAG = re.compile(
    r"\dE\+\d+|\d[.,]\d+E[+-]?\d{1,3}|\d+[.,]00?|\d{1,3}(,\d{3})+"
    r"|\d{1,2}[-. ]+(jan|feb|mar|apr|ma[yij]|jun|jul|aug|sep|o[ck]t|nov|de[cs])",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
# A spreadsheet would run text that starts like this, so exports put an apostrophe before it.
FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


def read_text(cell: str) -> str | None:
    if "\0" in cell or "\ufffd" in cell:
        raise CellError("It holds a damaged character. Type it again.")
    text = unicodedata.normalize("NFC", shown(cell).translate(_INVISIBLE)).strip()
    if _ERROR.fullmatch(text):
        raise CellError(f"'{text}' is a spreadsheet error, not a value. Mend the formula.")
    if text.startswith("'") and FORMULA_START.match(text):
        return text[1:]
    return text or None


def read_name(cell: str) -> str | None:
    text = read_text(cell)
    if text and len(text) > NAME_CHARACTERS:
        raise CellError(
            f"A name has at most {NAME_CHARACTERS} characters, and this has {len(text):,}. "
            "Shorten it, and put the rest in a note."
        )
    return text


def read_tag(cell: str) -> str | None:
    text = read_text(cell) or ""
    # Two ways in which people keep a spreadsheet from touching a code.
    if guarded := re.fullmatch(r"""="(.+)"|'(\d.*)""", text):
        return guarded[1] or guarded[2]
    lost_digits = NATIVE in cell and re.fullmatch(r"\d{16,}|\d{6}0{6,}|.*\d[-.]\d.*", text)
    if lost_digits or _RUINED_TAG.fullmatch(text):
        raise CellError(
            f"'{text}' is a code that a spreadsheet has turned into a number or a date, so the "
            "real one is lost. Format the column as text, and enter the codes again.",
            "ruined_tag",
        )
    if len(text) > 100 or not text.isprintable():
        raise CellError("A tag code has at most 100 characters, on one line. Correct it.")
    return text or None


def read_choice(field: Field, cell: str) -> Any:
    word = name_key(shown(cell)).removesuffix(".0").rstrip(".")
    choices: list[Any] = [*field.choices, *([None] if field.name == "sex" else [])]
    for choice in choices or [True, False]:
        if word == choice or word in _SPELLINGS.get(choice, "").split():
            return choice
    raise CellError(
        f"'{shown(cell)}' is not one of {', '.join(field.choices or ('yes', 'no'))}. Correct it, "
        "or give the column a list of codes in a [[file]] mapping."
    )
