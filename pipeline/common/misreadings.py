"""The codes that a misread tag may really have, from the likeliest slip to the least."""

import re
import string
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import product
from math import prod

from tagledger.pipeline.common.tags import split_code

# What explains a near code, from the likeliest.
SLIPS = (
    "written another way",
    "fits the unreadable part",
    "prefix left out",
    "characters that look alike",
    "two characters swapped",
    "one character wrong",
    "one character too many",
    "one character left out",
    "another prefix",
    "beginning left out",
)
# The first few change no digit that was read, so they outweigh any number of the others.
PLAIN_SLIPS = SLIPS[:3]

_ONE_GLYPH = {"O": "0", "o": "0", "0": "OD", "I": "1", "l": "1", "1": "Il", "S": "5", "5": "S"}
_ONE_GLYPH |= {"B": "8", "8": "B", "D": "0", "Z": "2", "2": "Z", "G": "6", "6": "G"}
_ALIKE = {frozenset(pair) for pair in ("17", "27", "38", "08", "68", "56", "06", "09", "49", "89")}
_AS_DIGITS = str.maketrans("OoIl", "0011")
_DIGIT = re.compile(r"[0-9]")
_GAPS = re.compile(r"[\W_]")
_LONGEST_CODE, _FEWEST_READ = 40, 3
# Enough for three characters that may each be any letter or digit.
MOST_UNREADABLE, _MOST_FILLINGS = 3, 60_000


def prefix_of(code: str) -> str:
    """What stands before the first digit.

    >>> prefix_of("NO-0417B"), prefix_of("3DD.01")
    ('NO-', '')
    """
    return _DIGIT.split(code, maxsplit=1)[0]


def _bare(code: str) -> str:
    return _GAPS.sub("", code).upper()


class Misreadings:
    """Guesses at a code. They borrow prefixes, letters and punctuation from `examples` in use.

    >>> guesses = Misreadings(["NO-00100"]).of
    >>> guesses("417")["NO-00417"], guesses("NO-00471")["NO-00417"]
    ('prefix left out', 'two characters swapped')
    """

    def __init__(self, examples: Collection[str]) -> None:
        self._examples = sorted(code for code in examples if len(code) <= _LONGEST_CODE)
        self._prefixes = sorted({(prefix_of(code), len(code)) for code in self._examples})
        self._layouts = sorted({re.sub(r"[^\W_]", "X", code) for code in self._examples})
        self._letters: dict[int, set[str]] = defaultdict(set)
        for code in self._examples:
            for position, character in enumerate(code):
                self._letters[position].add(character)
        tails = "".join(code[len(prefix_of(code)) :] for code in self._examples)
        self._anywhere = set(string.digits)
        if inner := set(filter(str.isalpha, tails)):
            self._anywhere |= inner | set("abcdef" if tails.islower() else "ABCDEF")

    def _alphabet(self, position: int) -> list[str]:
        return sorted(self._anywhere | self._letters[position])

    def _spellings(self, code: str) -> Iterator[str]:
        """Case, punctuation, leading zeros, and letters for the digits that they resemble."""
        bare = _bare(code)
        yield from (code.upper(), code.lower(), bare, code.translate(_AS_DIGITS), f"0{code}")
        for i, character in enumerate(code):
            yield from (code[:i] + other + code[i + 1 :] for other in _ONE_GLYPH.get(character, ""))
        for layout in self._layouts:
            if layout.count("X") == len(bare):
                characters = iter(bare)
                yield "".join(next(characters) if mark == "X" else mark for mark in layout)
        for prefix, digits in map(split_code, (code, code.upper())):
            widths = range(1, len(digits) + 7) if digits else ()
            yield from (prefix + digits.lstrip("0").zfill(width) for width in widths)
        for prefix, length in self._prefixes:
            if prefix and bare.startswith(letters := _bare(prefix)):
                yield from _numbered(prefix, length, bare[len(letters) :].translate(_AS_DIGITS))

    def _prefixed(self, number: str) -> Iterator[str]:
        for prefix, length in self._prefixes:
            yield from _numbered(prefix, length, number)

    def _fillings(self, code: str) -> Iterator[str]:
        forms = [code, code.upper(), *(() if prefix_of(code).strip("?") else self._prefixed(code))]
        n_left = _MOST_FILLINGS
        for form in dict.fromkeys(forms):
            choices = [self._alphabet(i) if c == "?" else [c] for i, c in enumerate(form)]
            if (n_fillings := prod(map(len, choices))) <= n_left:
                n_left -= n_fillings
                yield from map("".join, product(*choices))

    def _slips(self, code: str) -> Iterator[tuple[str, str]]:
        *_, alike, swapped, wrong, extra, missing, _, _ = SLIPS
        for i in range(len(code) + 1):
            before, own, after = code[:i], code[i : i + 1], code[i + 1 :]
            yield before + after[:1] + own + after[1:], swapped
            yield before + after, extra
            for other in self._alphabet(i):
                yield before + other + own + after, missing
                if own:
                    yield before + other + after, alike if {own, other} in _ALIKE else wrong

    def _guesses(self, code: str) -> Iterator[tuple[str, str]]:
        spelled, filled, prefixed, *_, other_prefix, shortened = SLIPS
        if "?" in code:
            yield from ((guess, filled) for guess in self._fillings(code))
            return
        yield from ((guess, spelled) for guess in self._spellings(code))
        prefix = prefix_of(code)
        if number := code[len(prefix) :]:
            yield from ((g, other_prefix if prefix else prefixed) for g in self._prefixed(number))
        # In a shorter code, one slip leaves too little to go by.
        if len(code) >= _FEWEST_READ:
            for form in dict.fromkeys((code, code.upper())):
                yield from self._slips(form)
                yield from ((e[: -len(form)] + form, shortened) for e in self._examples)

    def of(self, code: str) -> dict[str, str]:
        """Each guess, with the likeliest of the `SLIPS` that would explain it."""
        guesses: dict[str, str] = {}
        for guess, slip in self._guesses(code) if len(code) <= _LONGEST_CODE else ():
            if guess not in guesses or SLIPS.index(slip) < SLIPS.index(guesses[guess]):
                guesses[guess] = slip
        return {guess: slip for guess, slip in guesses.items() if guess and guess != code}


def _numbered(prefix: str, length: int, number: str) -> tuple[str, str]:
    """A number behind a prefix: as it was read, and with the zeros of codes of that length."""
    return prefix + number, prefix + number.lstrip("0").zfill(length - len(prefix))
