"""season.toml and study.toml as documents, and the one document that the two make."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.common.toml_types import as_text
from tagledger.pipeline.read import SEASON_TOML, STUDY_TOML, limits
from tagledger.pipeline.read.formats.encodings import find_encoding

Keys = Sequence[str | int]
_TABLES, _BLOCKS = ("rules", "limits", "reading", "codes"), ("analysis", "file")
# Texts and comments, which are passed over, and the marks that give a document its shape.
_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*'?'''
    r"|#[^\n]*|([][{}.,=\n])",
    re.DOTALL,
)


@dataclass(frozen=True, slots=True)
class TomlFile:
    """One file, parsed."""

    name: str = SEASON_TOML
    text: str = ""
    document: dict[str, Any] = field(default_factory=dict)

    def line_of(self, path: Keys) -> int | None:
        """The line on which a key stands, or that of the nearest table around it."""
        lines = self.text.split("\n")
        start, end, found = 0, len(lines), None
        if len(path) > 1 and isinstance(path[1], int):
            head = re.compile(rf"\s*\[\[\s*{path[0]}\s*]]")
            heads = [i for i, line in enumerate(lines) if head.match(line)]
            if path[1] < len(heads):
                found = start = heads[path[1]]
                end = [*heads, end][path[1] + 1]
                path = path[2:]
        for key in (part for part in path if isinstance(part, str)):
            pattern = re.compile(rf"""^[^#]*?(?<![\w-])["']?{re.escape(key)}["']?\s*[=.\]]""")
            hit = next((i for i in range(start, end) if pattern.match(lines[i])), None)
            if hit is not None:
                found = start = hit
        return None if found is None else found + 1


def _require_shallow(text: str) -> None:
    """The parser needs a frame for each bracket, and memory by the square of a key's parts."""
    depth = dots = 0
    for token in _TOKEN.finditer(text):
        if mark := token[1]:
            depth = max(depth + (mark in "[{") - (mark in "]}"), 0)
            dots = dots + 1 if mark == "." else 0
            if max(depth, dots) > limits.SETTINGS_DEPTH:
                raise UnreadableError(
                    f"Its brackets or dotted keys are nested more than {limits.SETTINGS_DEPTH} "
                    "deep, which no setting is. Close the brackets, or remove the line.",
                    text.count("\n", 0, token.start()) + 1,
                )


def _require_no_nul(text: str) -> None:
    """TOML can spell the character that PostgreSQL cannot store."""
    for token in _TOKEN.finditer(text):
        if token[0].startswith('"') and re.search(r"(?<!\\)(\\\\)*\\(u0000|U0{8})", token[0]):
            raise UnreadableError(
                "It has a text with the character \\u0000, which cannot be stored. Remove that.",
                text.count("\n", 0, token.start()) + 1,
            )


def _parse(text: str) -> dict[str, Any]:
    _require_shallow(text)
    _require_no_nul(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Lines copied from a web page have no-break spaces, which nobody can see to correct.
        return tomllib.loads(text.replace("\xa0", " "))


def _text_of(path: Path) -> str:
    if not path.is_file():
        raise UnreadableError("It is not an ordinary file, or is a link to none. Replace it.")
    if path.stat().st_size > limits.SETTINGS_BYTES:
        raise UnreadableError(
            f"It is over {limits.SETTINGS_BYTES // 2**20} MB, so it is something else. Replace it."
        )
    try:
        return path.read_text(encoding=find_encoding(path).name)
    except UnreadableError as error:
        raise UnreadableError(f"{str(error).split('. ')[0]}. Save it as UTF-8.") from None


def read_toml(path: Path) -> TomlFile:
    """Parse a file, or raise `UnreadableError`."""
    try:
        text = _text_of(path)
        return TomlFile(path.name, text, _parse(text))
    except (OSError, ValueError) as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"It cannot be read: {error}. Text needs straight quotes, and decimals a point."
        raise UnreadableError(message, int(line[1]) if line else None) from None


def study_file(folder: Path) -> Path | None:
    """The nearest study.toml above a season folder."""
    parents = Path(os.path.abspath(folder)).parents  # noqa: PTH100
    above = (parent / STUDY_TOML for parent in parents[: limits.FOLDER_DEPTH])
    return next(filter(os.path.lexists, above), None)


def _name_of(block: Any) -> str | None:
    name = as_text(block.get("name")) if isinstance(block, dict) else None
    return unicodedata.normalize("NFC", name) if isinstance(name, str) else None


class Merged:
    """A season's document laid over its study's. It knows which file each part came from."""

    def __init__(self, own: TomlFile, shared: TomlFile | None = None) -> None:
        self.own, self.shared = own, shared or TomlFile(STUDY_TOML)
        self.document = dict(own.document)
        self._blocks: dict[str | int, list[tuple[TomlFile, int]]] = {}
        for key, value in self.shared.document.items():
            if key != "season":
                self.document[key] = self._merge(key, value)

    def _merge(self, key: str, shared: Any) -> Any:
        if (own := self.own.document.get(key)) is None:
            return shared
        is_table = key in _TABLES and isinstance(own, dict)
        if not (is_table or (key in _BLOCKS and isinstance(own, list) and own)):
            return own
        if type(shared) is not type(own):
            # Left as it is, to be reported.
            return shared
        if is_table:
            return shared | own
        places = [(self.shared, position) for position in range(len(shared))]
        names = [_name_of(block) for block in shared] if key == "analysis" else []
        for position, block in enumerate(own):
            if (name := _name_of(block)) is not None and name in names:
                at = names.index(name)
                places[at], names[at] = (self.own, position), None
            else:
                places.append((self.own, position))
        self._blocks[key] = places
        return [file.document[key][position] for file, position in places]

    def origin(self, path: Keys) -> tuple[TomlFile, Keys]:
        """The file that a part of the document is written in, and its path there."""
        if not path or path[0] == "season" or path[0] not in self.shared.document:
            return self.own, path
        key, inner = str(path[0]), path[1] if len(path) > 1 else None
        if key in self._blocks and isinstance(inner, int):
            file, position = self._blocks[key][inner]
            return file, [key, position, *path[2:]]
        own = self.own.document.get(key)
        is_own = own is self.document[key] or (isinstance(own, dict) and inner in own)
        return self.own if is_own else self.shared, path

    def n_shared(self, key: str) -> int:
        """How many blocks of a list are the study's."""
        blocks = range(len(self.document.get(key, ())))
        return sum(self.origin((key, position))[0] is self.shared for position in blocks)
