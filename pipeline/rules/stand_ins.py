"""Codes that may stand for no tag, told by their neighbours and by how often they are handled."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tagledger.pipeline.common.findings import breaches
from tagledger.pipeline.common.tags import shapes_of
from tagledger.schema.fields import Kind

_COLUMNS = ("tag_code", "second_tag_code", "new_tag_code")
_FILLER = re.compile(r"[0.\- ]+|9+|-[0-9]+")
_FILLERS = ["-1", *(sign + digit * n for sign in ("", "-") for digit in "09" for n in range(1, 21))]
# More codes without a digit than this, or than that of one shape, are a way of naming tags.
_MOST_WORDS, _MOST_OF_A_SHAPE = 12, 3
_FEWEST_NEIGHBOURS = 4
_NEIGHBOURS_KEPT = 2_000
# A code is handled far more often if so many times, and at that multiple of all below it.
_OFTEN, _MULTIPLE = 5, 3
_SURE_ROWS = 3
_COUNTED, _LONG = re.compile(r"A[^9]*99?"), 3
_NUMBERED = "counts from 1, unlike the other codes"
_UNLIKE, _FREQUENT = "does not look like the other codes", "is handled far more often than others"


def _could_be_drawn(word: str, numbered: list[str]) -> bool:
    """Whether it lacks a digit by chance, as FACE does among hexadecimal codes."""
    alike = [code.upper() for code in numbered if len(code) == len(word)]
    has_letters = (not "".join(place).isdigit() for place in zip(*alike, strict=False))
    return set(word.upper()) <= set("".join(alike)) and all(has_letters)


def _is_far_off(filler: str, codes: "pd.Series[str]") -> bool:
    """Whether a code such as 0 or 9999 lies outside the runs of numbers around it."""
    others = codes[~codes.isin(_FILLERS)]
    numbers = np.unique(others[others.str.fullmatch("[0-9]+")].astype(float))
    if not (len(numbers) and filler.isdigit()):
        return len(others) > 1
    step = np.median(np.diff(numbers)) if len(numbers) > 1 else np.inf
    return bool(np.abs(numbers - float(filler)).min() > max(20, 10 * step))


def _unlike(codes: "pd.Series[str]") -> list[str]:
    """Words among numbered codes, and rows of zeros or nines that continue no run."""
    shapes = shapes_of(codes)
    is_word = shapes.isin([shape for shape in shapes.unique() if "9" not in shape])
    fillers = codes[codes.isin(_FILLERS)].unique()
    found = [filler for filler in fillers if _is_far_off(filler, codes)]
    if not is_word.any():
        return found
    distinct = pd.DataFrame({"code": codes, "shape": shapes, "is_word": is_word})
    distinct = distinct.drop_duplicates("code")
    words, numbered = distinct[distinct["is_word"]], distinct["code"][~distinct["is_word"]]
    spelt = words["code"].str.upper()
    rare = words["code"][spelt.groupby(words["shape"]).transform("nunique") <= _MOST_OF_A_SHAPE]
    if spelt.nunique() <= min(len(numbered), _MOST_WORDS) and len(numbered) > 1:
        sample = numbered.iloc[:: len(numbered) // _NEIGHBOURS_KEPT + 1].tolist()
        return found + [word for word in rare if not _could_be_drawn(word, sample)]
    n_usual = distinct["shape"].value_counts().iloc[0]
    return found + rare.tolist() * bool(n_usual >= max(0.8 * len(distinct), _FEWEST_NEIGHBOURS))


def _counted(codes: "pd.Series[str]") -> list[str]:
    """A few codes that count from 1 under a word of their own, as NT1 does among long numbers."""
    shapes = shapes_of(codes)
    kinds = shapes.unique()
    short = [shape for shape in kinds if _COUNTED.fullmatch(shape)]
    if not short or any(0 < shape.count("9") < _LONG for shape in set(kinds) - set(short)):
        return []
    few, others = (
        codes[shapes.isin(short) == wanted].drop_duplicates() for wanted in (True, False)
    )
    if len(others) < max(len(few), _FEWEST_NEIGHBOURS):
        return []
    stems = few.str.rstrip("0123456789")
    own = [stem for stem in stems[few == stems + "1"] if not others.str.startswith(stem).any()]
    return few[stems.isin(own)].tolist()


def _frequent(rows: pd.DataFrame, day: str, unlike: list[str]) -> list[str]:
    """An antenna may detect one fish all day, so a day counts once for each length measured."""
    rows = rows.loc[~rows["tag_code"].isin(unlike), ["tag_code", day, "length_cm"]]
    n_rows = rows["tag_code"].value_counts(sort=False)
    if len(n_rows) <= _FEWEST_NEIGHBOURS or n_rows.max() < _SURE_ROWS:
        return []
    rows = rows[rows["tag_code"].isin(n_rows.nlargest(_NEIGHBOURS_KEPT).index)]
    counts = rows.drop_duplicates()["tag_code"].value_counts()
    for place in range(min(3, len(n_rows) // (_FEWEST_NEIGHBOURS + 1)), 0, -1):
        if counts.iloc[place - 1] >= max(_OFTEN, _MULTIPLE * counts.iloc[place]):
            return list(counts.index[:place])
    top = str(counts.index[0])
    if counts.iloc[0] < max(_SURE_ROWS, 2 * counts.iloc[1]):
        return []
    # Less will do for a code that is alone of its shape among codes of one shape, or all zeros.
    shapes = shapes_of(pd.Series([top, *n_rows.index.drop(top)[:_NEIGHBOURS_KEPT]], dtype="str"))
    is_alone = shapes[1:].nunique() == 1 and len(shapes[0]) != len(shapes[1])
    return [top] * bool(is_alone or _FILLER.fullmatch(top))


def _advice(kind: Kind, column: str, code: str) -> str:
    quoted = json.dumps(code, ensure_ascii=False)
    blank = f'columns.{column} = {{ column = "HEADER", missing = [{quoted}] }}'
    if kind.name == "recaptures" and column == "tag_code":
        return (
            "If the fish had no tag, remove the row. If the tag was not read, give release_group, "
            f"and write {blank} in the file's [[file]] block."
        )
    return f"If it stands for no tag, write {blank} in the file's [[file]] block."


@dataclass(slots=True)
class StandIns:
    """Looks at the chunks of one sheet in turn, and remembers what the earlier ones showed."""

    _neighbours: "pd.Series[str]" = field(default_factory=lambda: pd.Series(dtype="str"))
    _reasons: dict[str, str] = field(default_factory=dict)
    _n_rows: Counter[str] = field(default_factory=Counter)

    def check(self, kind: Kind, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """A code that is both unlike the others and on several rows is an error."""
        columns = [name for name in _COLUMNS if name in rows and rows[name].count()]
        if not columns:
            return
        own = pd.concat([rows[name].dropna() for name in columns], ignore_index=True)
        codes = pd.concat([own, self._neighbours], ignore_index=True)
        self._neighbours = codes.iloc[:: len(codes) // _NEIGHBOURS_KEPT + 1].drop_duplicates()
        self._reasons |= dict.fromkeys(_unlike(codes), _UNLIKE)
        if kind.name == "captures":
            self._reasons |= dict.fromkeys(_counted(codes), _NUMBERED)
        if kind.name != "releases" and "tag_code" in columns:
            often = _frequent(rows, kind.spans[0].first, list(self._reasons))
            self._reasons |= dict.fromkeys(often, _FREQUENT)
        if not self._reasons:
            return
        self._n_rows.update(own[own.isin(self._reasons)])
        for column in columns:
            doubted = rows.loc[rows[column].isin(self._reasons), ["line", column]]
            for code, found in doubted.groupby(column):
                yield from self._findings(kind, column, str(code), found)

    def _findings(
        self, kind: Kind, column: str, code: str, rows: pd.DataFrame
    ) -> Iterator[pd.DataFrame]:
        is_unlike = self._reasons[code] == _UNLIKE
        is_sure = is_unlike and self._n_rows[code] >= _SURE_ROWS
        # Such a recapture either has no release, or one that was doubted in its own file.
        if is_unlike and not is_sure and (kind.name, column) == ("recaptures", "tag_code"):
            return
        rule = "stand_in_tag" if is_sure else "odd_tag"
        message = (
            f"'{code}' {self._reasons[code]}{', and is on several rows' * is_sure}. "
            f'{_advice(kind, column, code)} If it is a real code, set {rule} = "off" under [rules].'
        )
        yield breaches(rule, rows, message, column)
