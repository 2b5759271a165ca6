"""Times of day, after a date or in a column of their own. They are stored as 16:40:00 PDT."""

import re
from functools import lru_cache

from tagledger.pipeline.read.cells.marks import CellError, shown

_HALF = r"(?P<half>(?i:[ap]))(?i:\.?\s?m\b\.?)"
# Two capitals could be another language's AM or PM, so only those such as ET count as a zone.
_ZONE = (
    r"\(?(?:(?i:utc|gmt)?\s?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
    r"|(?P<zone>(?i:z|utc|gmt)|[A-Z]{3,5}|[A-Z]T))\)?"
)
_CLOCK = (
    r"(?P<hour>[01]?\d|2[0-4])"
    r"(?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-6]\d)(?:[.,](?P<fraction>\d+))?)?"
    r"|(?=\s?(?i:[ap]\.?\s?m)))"
    rf"\s*(?:{_HALF}|h|hrs|Uhr)?\s*(?:{_ZONE})?"
)
_ALONE = re.compile(rf"(?:kl\.?\s*)?{_CLOCK}")
# A time with a point, 14.30, is told from a date by the year or the "kl." before it.
_AFTER_DATE = re.compile(
    rf"(?:(?<=\d)[Tt]|(?<=\d{{4}}),?\s+|,?\s+(?i:kl\.?|at)\s*|,?\s+(?!\d+\.))(?P<time>{_CLOCK})$"
)
_DIGITS = re.compile(r"([01]?\d|2[0-4])([0-5]\d)([0-5]\d)?")
_SHARE_OF_DAY = re.compile(r"0?[.,]([0-9]{3,}|[0-9])")
# The day that spreadsheets and databases put before a time that has none.
_NO_DAY = ("1899-12-3", "1900-01-0", "1904-01-01", "12/30/1899", "30.12.1899", "30/12/1899")
_MIDNIGHT = "00:00:00"


def _zone(match: re.Match[str]) -> str:
    if match["sign"]:
        offset = f"{int(match['hours']):02}:{match['minutes'] or '00'}"
        return " UTC" if offset == "00:00" else f" {match['sign']}{offset}"
    name = (match["zone"] or "").upper()
    return " UTC" if name in ("Z", "GMT") else f" {name}".rstrip()


@lru_cache(maxsize=2**17)
def _standard(text: str) -> str | None:
    if (match := _ALONE.fullmatch(text)) is None:
        return None
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    fraction = f".{(match['fraction'] or '')[:3]}".rstrip("0").rstrip(".")
    return f"{hour:02}:{match['minute'] or '00'}:{match['second'] or '00'}{fraction}{_zone(match)}"


def time_of_share(decimals: str) -> str:
    """The time that a spreadsheet stores as the decimals of a day."""
    seconds = min(round(float(f"0.{decimals}") * 86_400), 86_399)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def split_time(text: str) -> tuple[str, str | None]:
    """A date, and the time after it. Midnight is what programs write when they have no time."""
    if (match := _AFTER_DATE.search(text)) is None:
        return text, None
    time = _standard(match["time"])
    return text[: match.start()], None if time and time.split()[0] == _MIDNIGHT else time


def read_time(cell: str) -> str | None:
    """A cell in a column of times."""
    text = shown(cell)
    if share := _SHARE_OF_DAY.fullmatch(text):
        return time_of_share(share[1])
    if digits := _DIGITS.fullmatch(text):
        text = ":".join(filter(None, digits.groups()))
    if time := _standard(text):
        return time
    day, time = split_time(text)
    if day == text:
        raise CellError(
            f"'{text}' is not a time of day, so the row has none. Write it as 16:40.",
            "unread_time",
        )
    return time


def is_time(text: str, *, bare: bool = False) -> bool:
    """Whether a text is a time of day. `bare` allows those that could be numbers, as 9.40."""
    if re.fullmatch(r"[0-9.]+", text):
        return bare and bool(_standard(text) or _DIGITS.fullmatch(text))
    return bool(_standard(text) or (text.startswith(_NO_DAY) and split_time(text)[1]))
