"""One record from the rows that repeat it: a release on every return, or a magnet trial."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from tagledger.pipeline.common.findings import Level, level_of
from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.read.cells.marks import NATIVE, CellError, shown
from tagledger.pipeline.read.layout.chunk import Chunk, at_lines
from tagledger.pipeline.read.layout.mapping import MERGE_KEYS, SEEDED_TAG
from tagledger.schema.kinds import FILE_KINDS

Texts = tuple[str, ...]


def _difference(name: str, here: str, usual: str) -> tuple[str, str, str, str]:
    """The column, its two cells, and the change of mapping that would allow both."""
    if name == "extra":
        with suppress(ValueError, TypeError):
            ours, theirs = (dict(json.loads(text or "{}")) for text in (here, usual))
            for header in ours | theirs:
                if (a := str(ours.get(header, ""))) != (b := str(theirs.get(header, ""))):
                    advice = "move it from this block's `keep` to that of the returns, or `ignore`"
                    return f"'{header}'", a, b, advice
    return name, here, usual, "the rows are two records, or the column belongs in another block"


class Merger:
    """Collects a sheet's rows. Where rows of one key disagree, the commonest version is taken."""

    def __init__(self, first: Chunk, levels: Mapping[str, Level]) -> None:
        self._first, self._levels = first, levels
        self._counts_tags = first.kind == "magnet_tests" and not (
            {"n_recovered", "efficiency"} & first.cells.keys()
        )
        self._seeded = [n for n in SEEDED_TAG if n in first.cells and first.kind == "magnet_tests"]
        self._names = [name for name in first.cells if name not in self._seeded]
        self._key = next((name for name in MERGE_KEYS[first.kind] if name in first.cells), None)
        self._versions: dict[Texts, list[int]] = defaultdict(list)
        self._tags: dict[int, dict[str, str]] = {}
        self._findings: list[Any] = []
        self._messages: dict[str, dict[int, str]] = defaultdict(dict)
        self._value = cache(self._read)

    def add(self, chunk: Chunk) -> None:
        self._findings += chunk.findings
        faulty = {
            line
            for found in chunk.findings
            for line in found.loc[found["rule"] != "short_row", "line"]
        }
        columns = [chunk.cells[name].to_pylist() for name in (*self._names, *self._seeded)]
        for line, *texts in zip(chunk.lines.tolist(), *columns, strict=True):
            # A row that could not be split is kept apart, so that it is set aside by itself.
            apart = (str(line),) if line in faulty else ()
            self._versions[(*texts[: len(self._names)], *apart)].append(line)
            if self._seeded:
                self._tags[line] = dict(zip(self._seeded, texts[len(self._names) :], strict=True))

    def _read(self, name: str, text: str) -> Any:
        try:
            value = self._first.readers[name](text.strip()) if text.strip() else None
        except CellError as error:
            return error
        field = FILE_KINDS[self._first.kind].by_name.get(name)
        is_name = name == "trial" or (field is not None and field.type == "name")
        return name_key(value) if value and is_name else value

    def _meaning(self, texts: Texts) -> dict[str, Any]:
        values = {
            name: self._value(name, text) for name, text in zip(self._names, texts, strict=False)
        }
        return {n: str(v) if isinstance(v, CellError) else v for n, v in values.items()}

    def _count_found(self, lines: list[int], tested: Any) -> tuple[int, list[int]]:
        """The distinct tags of a trial, and the lines that the season treats as errors."""
        seen: dict[Any, int] = {}
        refused = []
        for line in lines:
            cells = self._tags.get(line, {})
            tag = self._value("tag_code", cells["tag_code"]) if "tag_code" in cells else line
            day = self._value("recovered_on", cells.get("recovered_on", ""))
            faults = {}
            if isinstance(tag, CellError):
                faults[tag.rule] = f"tag_code: {tag}"
            elif tag in seen:
                faults["seeded_tag_repeated"] = (
                    f"Tag {tag} is on line {seen[tag]} too. It counts once."
                )
            if isinstance(day, CellError):
                faults["seeded_tag_date"] = f"recovered_on: {day} The tag still counts as found."
            elif day and getattr(tested, "first", day.last) > day.last:
                faults["seeded_tag_early"] = (
                    f"Found on {day.first}, before its test on {tested.first}. Check both dates."
                )
            for rule, message in faults.items():
                self._messages[rule][line] = message
            if any(level_of(rule, self._levels) == "error" for rule in faults):
                refused.append(line)
            elif tag is not None:
                seen.setdefault(tag, line)
        return len(seen), refused

    def _records(self, versions: list[tuple[Texts, list[int]]]) -> list[tuple[int, Texts, int]]:
        """The rows that remain of one key: each a line, its cells and the tags that it found."""
        meanings = {other: tuple(self._meaning(other).values()) for other, _ in versions}
        votes = Counter(meanings[other] for other, at in versions for _ in at)
        texts = max(meanings, key=lambda t: (-meanings[t].count(None), votes[meanings[t]]))
        meaning = self._meaning(texts)
        lines = sorted(n for other, at in versions if self._meaning(other) == meaning for n in at)
        n_found, refused = self._count_found(lines, meaning.get("tested_on"))
        kept = sorted(set(lines) - set(refused))
        rows = [(line, texts, 1) for line in refused] + [
            (line, texts, n_found) for line in kept[:1]
        ]
        for other, at in versions:
            pairs = zip(self._names, other, texts, strict=True)
            differing = [(n, a, b) for n, a, b in pairs if self._meaning(other)[n] != meaning[n]]
            for line in at if differing else ():
                name, here, usual, advice = _difference(*differing[0])
                self._messages["conflicting_repeat"][line] = (
                    f"{name} is '{shown(here)}' here, but '{shown(usual)}' on line {lines[0]} for "
                    f"the same {self._key or 'release'}. Correct the wrong one. If both are right, "
                    f"{advice}."
                )
                rows.append((line, other, 1))
        return rows

    def _key_of(self, texts: Texts) -> Any:
        """Batches that have no name are one if they differ in nothing but their number."""
        if self._key:
            return self._value(self._key, texts[self._names.index(self._key)])
        meaning = self._meaning(texts)
        return repr([v for n, v in meaning.items() if n not in ("n_released", "note", "extra")])

    def finish(self) -> Chunk:
        by_key: dict[Any, list[tuple[Texts, list[int]]]] = defaultdict(list)
        rows = []
        for texts, lines in self._versions.items():
            key, name = self._key_of(texts), self._key
            if isinstance(key, str) and len(texts) == len(self._names):
                by_key[key].append((texts, lines))
            else:
                rows += [(line, texts, 1) for line in lines]
                if key is None:
                    message = f"{name} is blank, so the row cannot be merged. Fill it in."
                    self._messages["missing_value"] |= dict.fromkeys(lines, message)
        rows = sorted(
            rows + [row for versions in by_key.values() for row in self._records(versions)]
        )
        cells = {
            n: pa.array([row[1][i] for row in rows], pa.string()) for i, n in enumerate(self._names)
        }
        readers = dict(self._first.readers)
        if self._counts_tags:
            cells["n_recovered"] = pa.array([f"{row[2]}{NATIVE}" for row in rows], pa.string())
            readers["n_recovered"] = lambda text: float(shown(text))
        return Chunk(
            self._first.kind,
            self._first.sheet,
            np.array([row[0] for row in rows], dtype=np.int64),
            cells,
            readers,
            sum(map(len, self._versions.values())) - len(rows),
            self._findings + [at_lines(rule, found) for rule, found in self._messages.items()],
            self._first.layout,
        )
