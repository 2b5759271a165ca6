"""How rows that were added by hand are read, and which columns of a fix are private."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from tagledger.pipeline.read import ADDED_BY, ADDED_CSV
from tagledger.pipeline.read.formats.sheets import header_key
from tagledger.pipeline.read.layout.mapping import FileMapping, kind_in_name
from tagledger.schema.kinds import CAPTURES, FILE_KINDS

_BY_PLACE = re.compile(r"column\d+")


def added_mapping(kind: str, mappings: Iterable[FileMapping]) -> FileMapping:
    """Standard headers and units, and what the season's files of the kind keep or keep private."""
    keep, private = dict[str, None](), dict[str, None]()
    for mapping in mappings:
        own = mapping.kind or kind_in_name(mapping.sheet or "") or kind_in_name(mapping.name)
        if own in (kind, None, CAPTURES.name) or kind == CAPTURES.name:
            keep |= dict.fromkeys(n for n in mapping.keep if not _BY_PLACE.fullmatch(header_key(n)))
            # A column that is named by its place could have any header.
            named = ("*" if _BY_PLACE.fullmatch(header_key(n)) else n for n in mapping.private)
            private |= dict.fromkeys(named)
    # A file may keep a column whose header is a standard one, to say that it means another thing.
    standard = set(map(header_key, FILE_KINDS[kind].by_name))
    kept = [n for n in keep if header_key(n) not in standard and not (n == "*" and n in private)]
    return FileMapping(
        name=ADDED_CSV.format(kind=kind),
        kind=kind,
        decimal=".",
        year_month=True,
        header_row=1,
        keep=kept,
        private=list(private),
        ignore=list(ADDED_BY),
    )


def is_named(header: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(header, p) or header_key(p) == header_key(header) for p in patterns)


def may_keep_any(pattern: str) -> bool:
    """Whether it leaves the header of a column open, by a wildcard or by naming only its place."""
    return bool(set(pattern) & set("*?[") or _BY_PLACE.fullmatch(header_key(pattern)))


def is_private(kind: str, header: str, mappings: Iterable[FileMapping]) -> bool:
    mapping = added_mapping(kind, mappings)
    is_other = header not in FILE_KINDS[kind].by_name and not is_named(header, mapping.keep)
    return is_named(header, (name for name in mapping.private if name != "*" or is_other))
