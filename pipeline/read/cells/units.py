"""Units and scales, and what a header says of them.

The spellings below only spare people a setting. Whatever else stands in the place of a unit is
reported as not understood, in any language.
"""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from tagledger.schema.fields import Field

_LENGTHS = {"mm": "0.1", "cm": "1", "m": "100", "in": "2.54"}
PERCENT = ("%", "percent", "pct")
_SHARES = {"share": "1"} | dict.fromkeys(PERCENT, "0.01")
# For each column that converts, what one of each unit is in the column's own unit.
UNITS = {
    "length_cm": _LENGTHS,
    "release_length_cm": _LENGTHS,
    "mesh_mm": {"mm": "1", "cm": "10", "in": "25.4"},
    "weight_t": {"g": "1e-6", "kg": "0.001", "t": "1", "tonnes": "1", "lb": "0.00045359237"},
    "weight_kg": {"g": "0.001", "kg": "1", "lb": "0.45359237", "oz": "0.028349523125"},
    "efficiency": _SHARES,
    "retention": _SHARES,
}
# Ways to write a position as one number, each with the digits that follow the degrees.
PACKED = {"ddmm": 2, "ddmmss": 4, "dd.mm": 0}
_SPELLINGS = {
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cms?|centimet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "in": 'in|ins|inch|inches|"',
    "ft": "ft|feet",
    "g": "g|gr|gram(?:me)?s?",
    "kg": "kgs?|kilos?|kilogram(?:me)?s?",
    "t": "t|mt|tonn(?:e[snr]?)?",
    "kt": "kt|kilotonnes?",
    "lb": "lbs?|pounds?",
    "oz": "oz|ounces?",
    "cwt": "cwt",
    "%": "%|percent(?:age)?|pct",
    "‰": "‰",
    "share": "share|proportion|fraction",
    "fish": "fish|tags|n|nos?|nr|#|numbers?|counts?|ind|individuals|pcs|stk|antall?",
    "years": "y|yrs?|years?|år",
    "months": "months?",
    "weeks": "weeks?",
    "days": "d|days?",
}
# Outside brackets these are units only as a header's last word: "Length in cm", "T. Berg".
_WEAK = {"m", "in", "g", "t", "gr", "mt", "ins", "n", "no", "y", "d", '"'}
_MASSES = {"g", "kg", "t", "kt", "lb", "oz", "cwt"}
_TIMES = {"years", "months", "weeks", "days"}
_SCALE_WORDS = {
    "hundreds?": 100,
    "thousands?|tusen|tusind|tausend|tsd": 10**3,
    "million(?:s|e[rn])?|mill|mio": 10**6,
    "billions?": 10**9,
}
_FILLERS = {"in", "of", "x", "s", "i", "en"}
_POSITION = r"d+|deg(?:rees?)?|dec(?:imal)?|grader|wgs|m+|s+|min|[nsewvøöa]|north|south|east|west"
_POSITION += r"|nord|syd|øst|vest|neg(?:ative)?|minus|pos(?:itive)?|is|[\d.]+|\""
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]|[(\[{](.*)")
# Without brackets a unit follows a comma, a slash or "in", or starts with a shortened word:
# "Catch, cwt", "kg/haul", "Länge in Zoll", "Połów tys. t".
_TAIL = re.compile(
    r"(?:,(?!\d)|/|(?<=[ _])(?:in|en|em|i|per)[ _]| (?!wt)(?=[^\W\d]+\. ?(?:t|kg)\b))(.+)"
)
_TOKEN = re.compile(r"10\^-?\d|1e\d|\d+(?:[.,]\d+)?|[^\W\d_]+|[%‰#\"]")


@dataclass(frozen=True, slots=True)
class Stated:
    """What a header says of a measure. `name` has its other words.

    `unknown` is what stands in the place of a unit and is not understood. `foreign` is a unit
    that is understood, and that the column cannot take.
    """

    name: str
    unit: str | None = None
    scale: Decimal | None = None
    unknown: str | None = None
    foreign: str | None = None


def units_of(field: Field) -> list[str]:
    """The values of `unit` that a column takes."""
    if field.name in UNITS:
        return list(UNITS[field.name])
    if field.unit == "degrees":
        return [*PACKED, "degrees"]
    if field.name.startswith("n_"):
        return ["fish"]
    return ["years"] if field.name == "years_at_large" else [field.unit] * bool(field.unit)


def is_measure(field: Field) -> bool:
    return field.name == "effort" or bool(units_of(field))


def _unit(word: str) -> str | None:
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), None)


def unit_named(field: Field, word: str) -> str | None:
    """The column's unit that a word spells, as "lbs" does lb."""
    return next((u for u in (word.lower(), _unit(word.lower())) if u in units_of(field)), None)


def size_of(field: Field, unit: str | None) -> Decimal:
    """One of a unit, in the column's own."""
    return Decimal(UNITS.get(field.name, {}).get(unit or "", 1))


def _scale(word: str) -> Decimal | None:
    if power := re.fullmatch(r"(?:10\^|1e)(-?\d)", word):
        return Decimal(10) ** int(power[1])
    if re.fullmatch(r"10{2,9}|(?:000){1,3}", word):
        return Decimal(10 ** word.count("0"))
    return next((Decimal(n) for form, n in _SCALE_WORDS.items() if re.fullmatch(form, word)), None)


def _plain(header: str) -> str:
    """In lower case, with its words apart and its numbers in one piece."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub("(?<=10)(?=[⁻²³⁴-⁹])", "^", header))
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-")
    text = re.sub(r"(?<=0)\*\*|(?<=\b1e)\+?0?", lambda m: "^" * ("*" in m[0]), text)
    text = re.sub(r"(\b1|(?<=x)1|000)(?:[ ,.'\u2019](?=000))", r"\1", text)
    text = re.sub(r"(?<=000)[ ,.'\u2019](?=000)|(?<=[a-z])\(s\)", "", text)
    text = re.sub(r"metric[ _]ton(?:ne)?s?", "tonnes", text).replace("per cent", "%")
    return re.sub(r"(?<=[a-z])(mm|cm|kg|lbs)(?=[\W_]*$)(?<!gramm)", r" \1", text)


def _parts(field: Field, header: str) -> tuple[list[str], list[str], str]:
    """The words outside the place of the unit, those in it, and that place as text."""
    text = _plain(header)
    place = _BRACKETS
    # Counts of single fish have no unit to tell, and their headers are often phrases.
    is_raised = field.name == "n_caught" and field.type == "number"
    if (is_raised or field.unit not in ("", "degrees")) and not place.search(text):
        place = _TAIL
    inside = " ".join(match[match.lastindex or 0] for match in place.finditer(text))
    return _TOKEN.findall(place.sub(" ", text)), _TOKEN.findall(inside), inside.strip()


def _of_position(field: Field, header: str) -> Stated:
    packed = re.search(r"(?<![a-z])d?(dd\.mm|ddmmss|ddmm)(?![a-z])", header.casefold())
    outside, inside, place = _parts(field, header)
    is_clear = packed or all(re.fullmatch(_POSITION, word) for word in inside)
    return Stated(" ".join(outside), packed and packed[1], unknown=None if is_clear else place)


def _rivals(field: Field) -> set[str]:
    """The units that cannot be a part of this measure's name, as "Day" can be of a count's."""
    own = set(units_of(field))
    if own & _TIMES:
        return _TIMES
    return _MASSES | {"%", "‰"} | ({"ft"} if "cm" in own else set())


def _is_factor(field: Field, before: str, word: str, after: str) -> bool:
    """As in "x10", "boxes of 50 kg" and "M lb", but not "Catch 2019 kg"."""
    if not word[0].isdigit():
        return field.name == "weight_t" and word in ("k", "m") and _unit(after) in _MASSES
    is_name = word == "1" or re.fullmatch(r"(19|20)\d\d", word)
    return before == "x" or (_unit(after) in _MASSES and not is_name)


def stated_in(field: Field, header: str) -> Stated:
    """The unit and scale in the header of a measure.

    >>> from tagledger.schema.kinds import CATCHES
    >>> weight = CATCHES.by_name["weight_t"]
    >>> found = stated_in(weight, "Landings ('000 lbs)")
    >>> found.name, found.unit, int(found.scale), stated_in(weight, "Fang [Ztr]").unknown
    ('landings', 'lb', 1000, 'ztr')
    """
    if not is_measure(field):
        return Stated(header)
    if field.unit == "degrees":
        return _of_position(field, header)
    outside, inside, place = _parts(field, header)
    own, is_length = units_of(field), field.unit in ("cm", "mm")
    name: list[str] = []
    units, scales, strange = [], [], []
    words = [*outside, *inside]
    for i, word in enumerate(words):
        is_inside, following = i >= len(outside), "".join(words[i + 1 : i + 2])
        is_last = i == len(words) - 1
        unit, scale = _unit(word), _scale(word)
        if word in _WEAK and not is_inside and (i < len(outside) - 1 or unit not in own):
            unit = None
        if word == "in" and not (is_length and is_last):
            unit = None
        # "Mesh 100" is a name, and "100 kg" a scale.
        is_name = word == "100" and not is_inside and _unit(following) not in own
        if scale and not is_length and (not is_name or words[i - 1] == "x"):
            scales.append(scale)
        elif unit and (is_inside or unit in own or unit in _rivals(field)):
            units.append(unit)
        elif _is_factor(field, words[i - 1] if i else "", word, following):
            strange.append(word)
        elif word in _FILLERS and (is_inside or not is_last):
            continue
        else:
            (strange if is_inside else name).append(word)
    return _judged(field, Stated(" ".join(name)), units, scales, strange, place or header)


def stated_above(field: Field, title: str) -> Stated:
    """The unit and scale that a title may give a column. It is prose, so most words are neither.

    >>> from tagledger.schema.kinds import CATCHES
    >>> weight = CATCHES.by_name["weight_t"]
    >>> stated_above(weight, "Fang in kg").unit, stated_above(weight, "Cod over 2 kg").unit
    ('kg', None)
    """
    text = _plain(title)
    words = ["", *_TOKEN.findall(text), ""]
    unit = scale = None
    for before, word, after in zip(words, words[1:], words[2:], strict=False):
        is_amount = before[:1].isdigit() and not _scale(before) and len(before) != len("1974")
        if word not in _WEAK and not is_amount and _unit(word) in UNITS.get(field.name, ()):
            unit = _unit(word)
        is_apart = before == "x" or word.startswith("000") or f"({word})" in text
        if field.name == "weight_t":
            is_apart = is_apart or _unit(after) in _MASSES
        is_spelt = word.isalpha() and (after in ("", *_FILLERS) or word.endswith("s"))
        if re.match("n_|weight_t", field.name) and (is_apart or is_spelt) and not is_amount:
            scale = _scale(word) or scale
    return Stated(title, unit, scale)


def _judged(
    field: Field, said: Stated, units: list[str], scales: list[Decimal], odd: list[str], place: str
) -> Stated:
    if field.name == "effort":
        # Effort has any unit, so only a scale matters. Other seasons may or may not share it.
        return Stated(said.name, unknown=place if scales else None)
    own = [unit for unit in dict.fromkeys(units) if unit in units_of(field)]
    foreign = next((unit for unit in units if unit not in own), None)
    if own and field.unit in ("cm", "mm") and not any(word[0].isdigit() for word in odd):
        # No word scales a length, so beside its unit it tells how it was taken: "(FL, mm)".
        odd = []
    is_unclear = odd or len(own) > 1 or len(scales) > 1 or re.search(r"(short|long) ton", said.name)
    scale = scales[0] if len(scales) == 1 else None
    return Stated(
        said.name, own[-1] if own else None, scale, place if is_unclear else None, foreign
    )
