"""What a column is likely to hold: by an English header that its values bear out, or by values.

A header counts only if all of its words are understood, so "Tag colour" is no tag code.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagledger.pipeline.read.cells.marks import shown
from tagledger.pipeline.read.cells.numbers import readings
from tagledger.pipeline.read.cells.units import stated_in
from tagledger.pipeline.read.drafting.tables import Column
from tagledger.schema.kinds import FILE_KINDS

RELEASE, RECAPTURE = "release", "recapture"
_SIDES = {
    RECAPTURE: r"recap(ture[ds]?|s)?|recov(ery|eries|ered)?|return(s|ed)?|found|recaught",
    RELEASE: r"tagg(ed|ing)|rel(ease[ds]?)?|mark(s|ed|ing)?",
}
_FILLERS = r"of|at|on|the|when|fish|name|value|event|common|m+d+y+|d+m+y+|y+m+d+|dd|yy+|\d"
_UNITS = r"mm|cm|m|in|inch(es)?|kgs?|g|grams?|t|mt|tonnes|tons|lbs?|pounds|pct|percent|years|yrs"
_N = "(n|no|nr|num|numbers?|count|total)"
_ID = "( (no|nr|num|number|code|id))*"
_TAG = "((pit|floy|rfid|dart|anchor|t bar) )?tag|pit"
_CATCH = "(caught|capture[d]?|catch|seen|landed|landings?|sampl(e|ed|ing)|detect(ed|ion)"
_CATCH += "|examined|scanned|processed)"
_ROLES = {
    "tag_code": rf"(first |from )?({_TAG}){_ID}( from)?|id",
    "last_tag_code": rf"(last|to) tag{_ID}|tag{_ID} to",
    "second_tag_code": rf"(second|2nd) tag{_ID}",
    "new_tag_code": rf"(new|replacement) tag{_ID}",
    "tag_type": "tag type|type tag",
    "date": rf"({_CATCH} |test |trial |start )?date( time)?( {_CATCH}| tested| started)?",
    "time": rf"({_CATCH} )?time( {_CATCH}| day)?",
    "until": "(end|last|to) date|date (to|ended)|until",
    "year": rf"({_CATCH} |test )?(year|yr)( {_CATCH})?",
    "month": rf"({_CATCH} |test )?month",
    "day": rf"({_CATCH} |test )?day",
    "length_cm": r"((fork|total|standard) )?(length|len)( class| group)?|[fts] ?(l|len)|size",
    "mesh_mm": "(stretched |bar )?mesh( size)?",
    "weight": rf"((total|round|live|{_CATCH}) )?(weight|wt)( {_CATCH})?|landings|quantity",
    "count": rf"{_N}( {_CATCH})?|{_CATCH} {_N}|(total )?{_CATCH}|freq(uency)?",
    "sex": "sex|gender",
    "age": "age",
    "year_class": "year class|cohort|brood year",
    "species": "species( code)?",
    "area": rf"(fishing |{_CATCH} )?(area|site|location|region|zone|station|place){_ID}",
    "latitude": "lat(itude)?( n)?",
    "longitude": "lon(g|gitude)?( [ew])?",
    "vessel": "vessel|boat|ship",
    "fleet": "fleet",
    "gear": "(fishing )?gear( type)?|capture method",
    "factory": rf"(processing )?(factory|plant|processor){_ID}",
    "release_group": rf"(group|batch){_ID}",
    "condition": "condition",
    "released_again": "again|re ?released|re|alive|put back",
    "effort": "effort",
    "trial": rf"(trial|cage|pen|tank|test){_ID}",
    "treatment": "treatment",
    "n_seeded": rf"({_N} )?(tags )?(seeded|planted|salted|added)( tags)?",
    "efficiency": "(magnet |recovery )?efficiency",
    "n_held": rf"({_N} )?(held|stocked|caged)",
    "n_dead": rf"({_N} )?(dead|died|deaths|mortalities|morts)",
    "n_survived": rf"({_N} )?(survived|survivors|surviving)|{_N} alive",
    "n_retained": rf"({_N} )?(tags )?retained",
    "note": "notes?|comments?|remarks?",
}
_TREATMENT = ("survival_trials", "treatment")
DATE_PARTS = ("year", "month", "day")


def words_of(text: str) -> list[str]:
    """The words of a header or a name, without what stands in brackets.

    >>> words_of("RecapLength2 (mm)"), words_of("Tag #")
    (['recap', 'length', '2'], ['tag', 'no'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", re.sub(r"[(\[].*?[)\]]", " ", text))
    return re.findall(r"[^\W_]+", spaced.replace("#", " no ").casefold())


def side_in(text: str) -> str | None:
    """Whether the words speak of the release or of the recapture."""
    words = words_of(text)
    return next((s for s, p in _SIDES.items() if any(re.fullmatch(p, w) for w in words)), None)


def unit_of(name: str, header: str) -> str | None:
    """The unit of that column which a header states."""
    column = next(kind.by_name[name] for kind in FILE_KINDS.values() if name in kind.by_name)
    return stated_in(column, header).unit


@dataclass(eq=False)
class Meaning:
    """A column's `role`, and the `side` that it is of. `by_values` means that no word told it."""

    column: Column
    role: str | None = None
    side: str | None = None
    by_values: bool = False

    @property
    def header(self) -> str:
        return self.column.header

    @cached_property
    def numbers(self) -> list[float]:
        """Its distinct numbers, or none if it is not a column of numbers."""
        found = [readings(shown(text)) for text in self.column.sample]
        is_numeric = self.column.mostly([bool(each) for each in found])
        return sorted(float(min(each.values())) for each in found if each and is_numeric)

    @cached_property
    def stand_ins(self) -> list[str]:
        """Nines that no measure could be: below zero, or far above all other values."""
        texts = dict.fromkeys(map(shown, self.column.counts)) if self.numbers else {}
        nines = [text for text in texts if re.fullmatch(r"-9+|9{3,}", text)]
        largest = max((n for n in self.numbers if f"{n:.0f}" not in nines), default=np.inf)
        is_amount = self.role in ("count", "weight", "effort")
        return [t for t in nines if t[0] == "-" or (int(t) > 5 * largest and not is_amount)]

    @cached_property
    def holds_dates(self) -> bool:
        return self.column.fits("captures", "caught_on")

    @property
    def holds_counts(self) -> bool:
        return bool(self.numbers) and all(n == round(n) for n in self.numbers)

    @property
    def holds_years(self) -> bool:
        return self.holds_counts and self.numbers[0] >= 1870 and self.numbers[-1] <= 2100

    @property
    def holds_events(self) -> bool:
        """Whether its cells say which rows are releases and which are recaptures."""
        texts = self.column.counts
        return len(texts) < 6 and set(_SIDES) <= {side_in(shown(text)) for text in texts}

    @property
    def holds_codes(self) -> bool:
        """Nearly unique, of one length, and more than a row number."""
        texts = [shown(text) for text in self.column.sample]
        length = int(np.median([len(text) for text in texts] or [0]))
        is_alike = [
            abs(len(text) - length) < 2 and bool(re.fullmatch(r"\S*\d\d\S*", text))
            for text in texts
        ]
        is_varied = len(self.column.counts) > 0.3 * self.column.filled.sum()
        is_number = bool(self.numbers) and not (self.holds_counts and length > 4)
        return is_varied and self.column.mostly(is_alike) and not is_number


def _role_in(words: list[str]) -> str | None:
    core = " ".join(words)
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, core)), None)


def _by_header(column: Column) -> Meaning:
    side = side_in(column.header)
    spare = "|".join([*_SIDES.values(), _FILLERS, _UNITS])
    all_words = words_of(column.header)
    words = [word for word in all_words if not re.fullmatch(spare, word)]
    meaning = Meaning(column, _role_in(words), side)
    if not meaning.role and words[:1] == ["tag"] and (role := _role_in(words[1:])):
        meaning.role, meaning.side = role, side or RELEASE
    # "Released" heads a date or a count, and "Released on" a date.
    is_date = "on" in all_words or not meaning.numbers
    if side and (not words or words == ["tags"]):
        is_date |= meaning.holds_years
        meaning.role = "count" if not is_date else "date" if meaning.holds_dates else None
    elif not words and not side and meaning.numbers:
        # The header is only a unit, as "Tonnes" and "Fish" are.
        is_count = all_words == ["fish"] and column.repeats | (meaning.numbers[0] > 1)
        meaning.role = "weight" if unit_of("weight_t", column.header) else None
        meaning.role, meaning.by_values = "count" if is_count else meaning.role, is_count
    elif meaning.role in ("count", "n_held") and is_date and meaning.holds_dates:
        meaning.role = "date"
    elif meaning.role == "count" and unit_of("weight_t", column.header):
        meaning.role = "weight"
    elif meaning.role == "released_again" and meaning.numbers[-1:] > [1]:
        meaning.role = "n_survived"
    elif meaning.role in DATE_PARTS and not meaning.numbers and meaning.holds_dates:
        meaning.role = "date"
    elif meaning.role == "tag_code" and words == ["id"] and "fish" not in all_words:
        meaning.role = None
    if len(column.counts) < 4 and "control" in column.read(*_TREATMENT, column.sample):
        meaning.role = "treatment"
    if meaning.role == "date" and column.counts and not meaning.holds_dates:
        meaning.role = None
    return meaning


def _by_values(meaning: Meaning) -> str | None:
    column = meaning.column
    if not meaning.numbers and meaning.holds_dates:
        return "date"
    if meaning.numbers and unit_of("length_cm", column.header) in ("mm", "cm"):
        return "length_cm"
    if meaning.numbers and unit_of("weight_t", column.header):
        return "weight"
    if meaning.holds_years:
        return "year"
    return "tag_code" if meaning.holds_codes else None


def meanings_of(columns: list[Column]) -> list[Meaning]:
    """Values stand in for headers only where these tell too little, as in another language."""
    meanings = [_by_header(column) for column in columns]
    told = {meaning.role for meaning in meanings}
    is_understood = sum(m.role is not None for m in meanings) > len(meanings) / 2
    for meaning in (m for m in meanings if m.role is None and m.column.counts):
        role = _by_values(meaning)
        is_needed = role == "date" and told.isdisjoint({"date", "year"})
        is_needed |= role == "tag_code" and told.isdisjoint({"tag_code", "count", "mesh_mm"})
        if is_needed or (role and role not in told and not is_understood and "date" not in told):
            meaning.role, meaning.by_values = role, True
    return meanings
