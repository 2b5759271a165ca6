"""Sheets whose rows of returns each repeat their release."""

from itertools import compress

from tagledger.pipeline.read.drafting.blocks import Block
from tagledger.pipeline.read.drafting.meanings import Meaning

_SERIES = [
    "# FILL IN: the returns have tag codes, so the releases need them too. For series of 100 tags,",
    "# use the next three lines, with the header or headers of the series in braces.",
    '# columns.tag_code.join = "{SERIES}00"',
    '# columns.last_tag_code.join = "{SERIES}99"',
    "# merge = true",
    '# In the block of recaptures, the code is then: columns.tag_code.join = "{SERIES}{NUMBER:2}"',
    "# What is of one fish, such as its length, must move to that block too.",
]
_COUNT = 'columns.n_recaptured = "HEADER"  # FILL IN, or delete this line if each row is one fish'


def _rows(meanings: list[Meaning]) -> list[tuple[str, ...]]:
    return list(zip(*(m.column.cells.to_pylist() for m in meanings), strict=True))


def _repeated_key(release: Block, returns: Block) -> list[Meaning]:
    """The columns that tell one release from another, if any release is on several rows."""
    if names := [m for m in release.taken if m.role in ("tag_code", "release_group")]:
        finest = max(names, key=lambda m: len(m.column.counts))
        return [finest] if finest.column.repeats else []
    if not (release.has("n_released") and returns.has("recaptured_on")):
        return []
    key = [m for m in release.taken if m.role != "note"]
    # Equal rows whose returns are of one date may well be two batches.
    date = returns.entries["recaptured_on"].meanings
    rows = set(compress(_rows([*key, *date]), date[0].column.filled))
    return key if len({row[: len(key)] for row in rows}) < len(rows) else []


def settle_repeats(blocks: list[Block], meanings: list[Meaning]) -> None:
    """Merge a repeated release, and leave to the returns what differs among its rows."""
    release, returns = blocks[:2]
    if returns.has("tag_code") and not (release.has("tag_code") or release.has("release_group")):
        release.questions["the tag codes of the releases"] = _SERIES
        return
    if not (key := _repeated_key(release, returns)):
        return
    release.options["merge"] = True
    alike = "a tag or a group" if len(key) == 1 else "a date and a number released"
    release.guesses.append(f"Rows that repeat {alike} are one release.")
    if not returns.has("recaptured_on"):
        return
    dated = returns.entries["recaptured_on"].meanings[0].column.filled
    left = [m for m in meanings if not any(m in block.taken for block in blocks)]
    n_releases = len(set(_rows(key)))
    for meaning in (m for m in left if not (m.column.filled & ~dated).any()):
        if len(set(_rows([*key, meaning]))) > n_releases:
            returns.kept.append(meaning)
    could_count = any(m.holds_counts and m.role in (None, "count") for m in returns.kept)
    if could_count and not (returns.has("tag_code") or returns.has("n_recaptured")):
        returns.questions["the column that counts the returns"] = [_COUNT]
