"""MARK's .inp files, as a capture log with a row each time a fish is seen."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.formats.sheets import NumberedRow, Sheet, blocks_of, some_lines

_COLUMNS = ("tag_code", "caught_on", "release_group", "released_again", "tag_removed")
_MOST_BYTES, _MOST_FISH = 2**28, 10_000_000
# The line, the history, the frequency of each group, and the covariates.
History = tuple[int, str, list[int], list[str]]
_UNSEEN = "0."


@dataclass(frozen=True, slots=True)
class Form:
    """What a file cannot tell of itself. With `deaths`, each occasion has a pair of digits."""

    occasions: Sequence[str]
    groups: Sequence[str]
    states: Mapping[str, str]
    deaths: Sequence[str]

    @property
    def days(self) -> list[str]:
        """The date of each digit."""
        pairs = zip(self.occasions, self.deaths, strict=False)
        return [day for pair in pairs for day in pair] or list(self.occasions)

    def is_death(self, place: int) -> bool:
        return bool(self.deaths) and place % 2 == 1


def _seen(history: str) -> list[int]:
    return [place for place, mark in enumerate(history) if mark not in _UNSEEN]


def _statements(path: Path, encoding: str) -> Iterator[tuple[int, list[str]]]:
    if path.stat().st_size > _MOST_BYTES:
        raise UnreadableError(f"It is over {_MOST_BYTES // 2**20} MB. Count equal histories once.")
    text = path.read_text(encoding)
    text = re.sub(r"/\*.*?\*/", lambda m: " " + "\n" * m[0].count("\n"), text, flags=re.DOTALL)
    line, (*statements, rest) = 1, text.rstrip("\x1a").split(";")
    for position, statement in enumerate((*statements, rest)):
        start = line + statement[: len(statement) - len(statement.lstrip())].count("\n")
        line += statement.count("\n")
        if "/*" in statement:
            raise UnreadableError("A comment is never closed. End it with */.", start)
        if position == len(statements) and rest.strip():
            raise UnreadableError("The last history has no semicolon, and may be cut short.", start)
        if words := statement.split():
            yield start, words


def _check_marks(line: int, history: str, form: Form) -> None:
    width, n_occasions = 2 if form.deaths else 1, len(form.occasions)
    if not re.fullmatch(r"[A-Za-z0-9.]+", history):
        raise UnreadableError(f"'{history}' is not a history of digits and letters.", line)
    if len(history) != width * n_occasions:
        pairs = " If they are pairs of live and dead (LDLD), give deaths = [a date after each]."
        raise UnreadableError(
            f"The history {history} has {len(history)} digits, and the mapping {n_occasions} "
            f"occasions{' of two digits, since it has deaths' * (width - 1)}. Give a date for "
            f"each in occasions.{pairs * (len(history) == 2 * n_occasions)}",
            line,
        )
    if form.deaths and (odd := history[1::2].strip("01.")):
        raise UnreadableError(
            f"'{history}' has {odd[0]} in the place of a death, which takes 1 or 0. Barker's live "
            "resightings cannot be read. If the digits are not in pairs, leave deaths out.",
            line,
        )
    if unknown := history[::width].strip(_UNSEEN + ("".join(form.states) or "1")):
        raise UnreadableError(
            f"'{history}' has {unknown[0]}, which is not in the mapping's states. If it is a "
            'state, list them all, as states = ["1", "2"] or { A = "Fjord", B = "Sea" }. If it '
            "counts captures, write 1.",
            line,
        )


def _impossible(history: str, *, lost: bool) -> str:
    """Why no fish can have these pairs of live and dead. Empty if one can."""
    seen = _seen(history)
    deaths = [place for place in seen if place % 2]
    reasons = {
        "a death before release": deaths[:1] == seen[:1],
        "two deaths": len(deaths) > 1,
        "a capture after death": deaths[:1] != seen[-1:],
        "a recovery after a loss on capture, which its negative frequency means": lost,
    }
    return next((reason for reason, holds in reasons.items() if deaths and holds), "")


def _refuse_impossible(histories: list[History]) -> None:
    found = [
        (line, f"{marks} on line {line} has {reason}")
        for line, marks, counts, _ in histories
        if any(counts) and (reason := _impossible(marks, lost=min(counts) < 0))
    ]
    if found:
        raise UnreadableError(
            f"No fish can have such a history: {listing((text for _, text in found), most=20)}. "
            "Correct each. If the digits are not pairs of live and dead, leave deaths out.",
            found[0][0],
        )


def _history(line: int, words: list[str], form: Form) -> History:
    n_groups = len(form.groups) or 1
    history, counts = words[0], words[1 : n_groups + 1]
    _check_marks(line, history, form)
    if len(counts) < n_groups or not all(re.fullmatch(r"-?\d{1,9}", count) for count in counts):
        message = f"It needs a whole number of fish for each group, and there are {n_groups}."
        raise UnreadableError(message, line)
    if not history.strip(_UNSEEN) and any(map(int, counts)):
        raise UnreadableError("A fish that was never seen has no record. Remove the line.", line)
    return line, history, list(map(int, counts)), words[n_groups + 1 :]


def _encounters(history: str, group: str, form: Form, *, lost: bool) -> Iterator[list[str]]:
    """Beside deaths, a loss on capture ends the tag and not the fish, so that it is no recovery."""
    seen, days = _seen(history), form.days
    for place in seen:
        is_dead, is_lost = form.is_death(place), lost and place == seen[-1]
        fate = ["", "yes"] if is_lost and form.deaths else ["no" * (is_dead or is_lost), ""]
        area = ["" if is_dead else form.states[history[place]]] if form.states else []
        yield [days[place], group, *fate, *area]


def _rows(histories: list[History], label: str, form: Form) -> Iterator[NumberedRow]:
    """Each fish gets a label from its group and history, which a change elsewhere leaves alone."""
    numbered: Counter[str] = Counter()
    for line, history, counts, covariates in histories:
        for group, count in zip(form.groups or [""], counts, strict=True):
            if not count:
                continue
            stem = ":".join(filter(None, (label, group, history, "lost" * (count < 0))))
            first, *later = _encounters(history, group, form, lost=count < 0)
            # A covariate belongs to the fish as it was tagged.
            rows = [first + covariates, *(cells + [""] * len(covariates) for cells in later)]
            for number in range(numbered[stem], numbered[stem] + abs(count)):
                for cells in rows:
                    yield line, [f"{stem}:{number + 1}", *cells]
            numbered[stem] += abs(count)


def _unwatched(histories: list[History], form: Form) -> dict[int, str]:
    """What to say of each line with a dot that would pass for a fish that was missed.

    Dots change nothing before a fish is tagged, after it is kept, or when none was seen that day.
    """
    counted = [history for history in histories if any(history[2])]
    fished = {i for _, marks, *_ in counted for i in _seen(marks)}
    messages, dates = {}, form.days
    for line, marks, counts, _ in (history for history in counted if "." in history[1]):
        seen = _seen(marks)
        goes_on = max(counts) > 0 and not form.is_death(seen[-1])
        at_large = range(seen[0], len(marks) if goes_on else seen[-1])
        if days := [dates[i] for i in at_large if marks[i] == "." and i in fished]:
            messages[line] = (
                f"A dot in {marks} says that these fish were not looked for on {listing(days)}, "
                "while others were. Records cannot hold that, so they would count as missed, and "
                "capture and survival would be biased. Take that occasion out of every history "
                "and of occasions, or load these fish as a study of their own. To count dots as "
                '0, set unwatched_fish = "warning" under [rules].'
            )
    return messages


def survey(path: Path, encoding: str) -> tuple[int, int, list[str], bool]:
    """For a draft: the counts of digits and of numbers, the states, and whether pairs could fit."""
    statements = [words for _, words in _statements(path, encoding)]
    if not statements:
        raise UnreadableError("It holds no history.")
    histories, (first, *numbers) = {words[0] for words in statements}, statements[0]
    marks = sorted(set(re.findall("[A-Za-z1-9]", "".join(histories))))
    could_pair = not any(
        len(h) % 2 or h[1::2].strip("01.") or _impossible(h, lost=False) for h in histories
    )
    if could_pair:
        marks = [mark for mark in marks if any(mark in history[::2] for history in histories)]
    return len(first), len(numbers), [] if marks == ["1"] else marks, could_pair


def open_histories(
    path: Path, encoding: str, label: str, form: Form
) -> tuple[Sheet, dict[int, str]]:
    """The log, and the lines whose dots it cannot hold, each with its message.

    Numbers after the frequencies become the columns "covariate 1", "covariate 2" and so on.
    """
    if not form.occasions:
        raise UnreadableError(
            'It needs a mapping with kind = "captures" and occasions = [a date for each].'
        )
    histories = [_history(line, words, form) for line, words in _statements(path, encoding)]
    if not histories:
        raise UnreadableError("It holds no history. Export it again, or remove it.")
    if sum(abs(count) for history in histories for count in history[2]) > _MOST_FISH:
        raise UnreadableError(f"It holds over {_MOST_FISH:,} fish. Check the frequencies.")
    n_covariates = len(histories[0][3])
    for line, *_, covariates in histories:
        if len(covariates) != n_covariates:
            message = "It has another count of numbers than the first. Is a semicolon missing?"
            raise UnreadableError(message, line)
    if form.deaths:
        _refuse_impossible(histories)
    header = [*_COLUMNS, *["area"] * bool(form.states)]
    header += [f"covariate {number + 1}" for number in range(n_covariates)]
    sheet = Sheet(
        "", header, 1, [], lambda: blocks_of(_rows(histories, label, form), len(header)), " "
    )
    if form.deaths and (lost := sorted({line for line, _, ns, _ in histories if min(ns) < 0})):
        message = (
            "A loss on capture is stored with tag_removed, and not as a fish that was kept, so "
            f"that it is no dead recovery: {some_lines(lost)}."
        )
        sheet.remarks.append(("assumed_form", message, lost[0]))
    if dotted := sorted({line for line, marks, *_ in histories if "." in marks}):
        message = (
            f"A dot, for a fish not looked for, gives no record, like 0: {some_lines(dotted)}."
        )
        sheet.remarks.append(("assumed_form", message, dotted[0]))
    return sheet, _unwatched(histories, form) if dotted else {}
