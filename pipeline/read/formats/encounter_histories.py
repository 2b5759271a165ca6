"""MARK's .inp files, as a capture log with a row each time a fish is seen."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.formats.sheets import NumberedRow, Sheet, blocks_of, some_lines

_COLUMNS = ("tag_code", "caught_on", "release_group", "released_again")
_MOST_BYTES, _MOST_FISH = 2**28, 10_000_000
# The line, the history, the frequency of each group, and the covariates.
History = tuple[int, str, list[int], list[str]]


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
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


def _history(line: int, words: list[str], n_occasions: int, n_groups: int) -> History:
    history, counts = words[0], words[1 : n_groups + 1]
    if not re.fullmatch(r"[01.]+", history):
        message = f"'{history}' is not a history of 1 and 0. Several states cannot be read."
        raise UnreadableError(message, line)
    if len(history) != n_occasions:
        pairs = " Histories of live and dead encounters in pairs cannot be read."
        raise UnreadableError(
            f"The history {history} has {len(history)} occasions, and the mapping {n_occasions}. "
            f"Give a date for each in occasions.{pairs * (len(history) == 2 * n_occasions)}",
            line,
        )
    if len(counts) < n_groups or not all(re.fullmatch(r"-?\d{1,9}", count) for count in counts):
        message = f"It needs a whole number of fish for each group, and there are {n_groups}."
        raise UnreadableError(message, line)
    if "1" not in history and any(map(int, counts)):
        raise UnreadableError("A fish that was never seen has no record. Remove the line.", line)
    return line, history, list(map(int, counts)), words[n_groups + 1 :]


def _rows(
    histories: list[History], label: str, occasions: Sequence[str], groups: Sequence[str]
) -> Iterator[NumberedRow]:
    """Each fish gets a label from its group and history, which a change elsewhere leaves alone."""
    numbered: Counter[str] = Counter()
    for line, history, counts, covariates in histories:
        seen = [day for day, mark in zip(occasions, history, strict=True) if mark == "1"]
        for group, count in zip(groups, counts, strict=True):
            stem = ":".join(filter(None, (label, group, history, "lost" * (count < 0))))
            for number in range(numbered[stem], numbered[stem] + abs(count)):
                for order, day in enumerate(seen, 1):
                    back = "no" if count < 0 and order == len(seen) else ""
                    # A covariate belongs to the fish as it was tagged.
                    own = covariates if order == 1 else [""] * len(covariates)
                    yield line, [f"{stem}:{number + 1}", day, group, back, *own]
            numbered[stem] += abs(count)


def _unwatched(histories: list[History], occasions: Sequence[str]) -> dict[int, str]:
    """What to say of each line with a dot that would pass for a fish that was missed.

    Dots change nothing before a fish is tagged, after it is kept, or when none was seen that day.
    """
    counted = [history for history in histories if any(history[2])]
    fished = {i for _, marks, *_ in counted for i, mark in enumerate(marks) if mark == "1"}
    messages = {}
    for line, marks, counts, _ in (history for history in counted if "." in history[1]):
        at_large = range(marks.index("1"), len(marks) if max(counts) > 0 else marks.rindex("1"))
        if days := [occasions[i] for i in at_large if marks[i] == "." and i in fished]:
            messages[line] = (
                f"A dot in {marks} says that these fish were not looked for on {listing(days)}, "
                "while others were. Records cannot hold that, so they would count as missed, and "
                "capture and survival would be biased. Take that occasion out of every history "
                "and of occasions, or load these fish as a study of their own. To count dots as "
                '0, set unwatched_fish = "warning" under [rules].'
            )
    return messages


def open_histories(
    path: Path, encoding: str, label: str, occasions: Sequence[str], groups: Sequence[str]
) -> tuple[Sheet, dict[int, str]]:
    """The log, and the lines whose dots it cannot hold, each with its message.

    Numbers after the frequencies become the columns "covariate 1", "covariate 2" and so on.
    """
    if not occasions:
        raise UnreadableError(
            'It needs a mapping with kind = "captures" and occasions = [a date for each].'
        )
    if path.stat().st_size > _MOST_BYTES:
        raise UnreadableError(f"It is over {_MOST_BYTES // 2**20} MB. Count equal histories once.")
    groups = groups or [""]
    statements = _statements(path.read_text(encoding))
    histories = [_history(*statement, len(occasions), len(groups)) for statement in statements]
    if not histories:
        raise UnreadableError("It holds no history. Export it again, or remove it.")
    if sum(abs(count) for history in histories for count in history[2]) > _MOST_FISH:
        raise UnreadableError(f"It holds over {_MOST_FISH:,} fish. Check the frequencies.")
    n_covariates = len(histories[0][3])
    for line, *_, covariates in histories:
        if len(covariates) != n_covariates:
            message = "It has another count of numbers than the first. Is a semicolon missing?"
            raise UnreadableError(message, line)
    header = [*_COLUMNS, *(f"covariate {number + 1}" for number in range(n_covariates))]
    sheet = Sheet(
        "",
        header,
        1,
        [],
        lambda: blocks_of(_rows(histories, label, occasions, groups), len(header)),
        " ",
    )
    if dotted := sorted({line for line, marks, *_ in histories if "." in marks}):
        message = (
            f"A dot, for a fish not looked for, gives no record, like 0: {some_lines(dotted)}."
        )
        sheet.remarks.append(("assumed_form", message, dotted[0]))
    return sheet, _unwatched(histories, occasions) if dotted else {}
