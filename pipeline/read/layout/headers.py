"""Which of a sheet's columns supplies each column of a kind."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from tagledger.pipeline.common.text import closest, listing, suggestion
from tagledger.pipeline.read.cells.units import UNITS, stated_in
from tagledger.pipeline.read.formats.sheets import header_key
from tagledger.pipeline.read.layout.mapping import SKIP, FileMapping, Source, recipe
from tagledger.pipeline.read.layout.measures import Doubt, below_title, measured
from tagledger.schema.kinds import FILE_KINDS

_PARTS = {
    "year": ("year", "år", "ár"),
    "month": ("month", "måned", "mánuður"),
    "day": ("day", "dag", "dagur"),
}
_STEMS = {"released": "release", "recaptured": "recapture", "tested": "test", "caught": "catch"}
_COUNT_WORDS = {"n", "count", "number", "numbers", "catch", "freq", "antall", "antal", "fjöldi"}
# The columns that an export adds to say where each record came from.
PROVENANCE = ("study", "season", "file", "sheet", "line", "rules", "reason")
# The two columns that a wide table gains, for one of its columns at a time.
WIDE = ("<header of the column>", "<cell of the column>")
_WEIGHT = "weight_kg"
_NUMBERED = re.compile(r"[\W_]*column[\W_]*\d", re.IGNORECASE)
_WIDE_HEADER = re.compile(r"\D{0,8}\d[\d./-]*\+?")


def _spellings(mapping: FileMapping, kind: str) -> dict[str, tuple[str, str | None]]:
    """Each standard header's key, with its column and the unit that it states."""
    spellings: dict[str, tuple[str, str | None]] = {}
    for name, column in mapping.fields(kind).items():
        stem = name.rpartition("_")[0] if column.unit and name in UNITS else name
        spellings |= {header_key(stem + unit): (name, unit) for unit in UNITS.get(name, ())}
        spellings[header_key(name)] = (name, None)
    for span in FILE_KINDS[kind].spans:
        spellings[f"{_STEMS.get(span.stem, span.stem)}date"] = (span.first, None)
        if span.time in FILE_KINDS[kind].by_name:
            spellings[f"{_STEMS.get(span.stem, span.stem)}time"] = (span.time, None)
    if kind == "captures":
        spellings["capturedate"] = spellings["date"] = ("caught_on", None)
    return spellings


def _date_parts(kind: str) -> Iterator[tuple[str, dict[str, list[str]]]]:
    """For each date, the keys that its year, month and day may have. Bare ones mean the first."""
    for position, span in enumerate(FILE_KINDS[kind].spans):
        prefixes = [span.stem, f"{span.stem}on", _STEMS.get(span.stem, span.stem)]
        prefixes += [] if position else [""]
        yield (
            span.first,
            {part: [p + w for p in prefixes for w in words] for part, words in _PARTS.items()},
        )


def known_keys(mapping: FileMapping, kind: str) -> set[str]:
    """The keys by which the header row is recognised."""
    named = [
        *mapping.where,
        *mapping.unless,
        *(h for s in mapping.columns.values() for h in s.headers),
    ]
    if kind == SKIP:
        return set(map(header_key, named))
    parts = (key for _, keys in _date_parts(kind) for words in keys.values() for key in words)
    return {*map(header_key, named), *_spellings(mapping, kind), *parts}


@dataclass(slots=True)
class Layout:
    """A mapping applied to one header. `faults` are the reasons why it cannot be used.

    `doubts` are findings on its units, which do not keep the rows from being read.
    """

    mapping: FileMapping
    kind: str
    header: list[str]
    sources: dict[str, Source] = field(default_factory=dict)
    used: set[int] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def label(self, position: int) -> str:
        """What messages and mappings call a column, also where it has no header."""
        return self.header[position] or f"column {position + 1}"

    def address(self, position: int) -> str:
        """As `label`, but by its number also where another column has the same header."""
        is_shared = self.header.count(self.header[position]) > 1
        return f"column {position + 1}" if is_shared else self.label(position)

    def heading(self, name: str | None) -> str:
        """What stands above the column that a mapping names, which may state a unit."""
        return self.label(self.position(name)) if name and _NUMBERED.match(name) else name or ""

    def missing(self, position: int) -> list[str]:
        """The cells that stand for a blank in one of the sheet's columns."""
        own = (n for n, source in self.sources.items() if source.missing is not None)
        source = next((self.sources[n] for n in own if position in self.positions(n)), None)
        return source.blanks(self.mapping) if source else self.mapping.missing

    also_kept: set[int] = field(default_factory=set)
    private: list[str] = field(default_factory=list)

    def is_implied(self, name: str) -> bool:
        """Whether a column has its source by its standard header, and not from the mapping."""
        wide = self.mapping.unpivot
        return name not in self.mapping.columns and not (
            wide and name in (wide.headers, wide.cells)
        )

    def positions(self, *names: str) -> set[int]:
        """The sheet's columns that supply these."""
        sources = (self.sources[name] for name in names if name in self.sources)
        return {self.position(header) for source in sources for header in source.headers}

    def position(self, name: str) -> int:
        exact = [i for i, header in enumerate(self.header) if header == name]
        key = header_key(name)
        found = exact or [i for i, header in enumerate(self.header) if header_key(header) == key]
        labels = [self.address(i) for i in range(len(self.header))] if not found else []
        found = found or [i for i, label in enumerate(labels) if header_key(label) == key]
        if not found:
            hint = suggestion(name, labels)
            self.faults.append(f"The mapping names the column '{name}', which is not here. {hint}")
        elif len(found) > 1:
            number = f'name one by its place in a [[file]] mapping, as "column {found[0] + 1}"'
            self.faults.append(f"'{name}' heads {len(found)} columns. Keep one, or {number}.")
        self.used.update(found)
        return found[0] if found else 0

    def kept(self) -> list[int]:
        """The columns that go into `extra`.

        A column that only a later format knew stays there too, for the queries that read it.
        """
        fields, patterns = FILE_KINDS[self.kind].by_name, self.mapping.keep
        later = (
            self.position(source.column)
            for name, source in self.sources.items()
            if source.column and self.is_implied(name)
            if name in fields and fields[name].since > 1
        )
        named = self.others([pattern for pattern in patterns if pattern != "*"])
        headed = (i for i in self.others(patterns) if self.header[i])
        return sorted({*headed, *named, *self._matching(later, patterns), *self.also_kept})

    def _matching(self, positions: Iterable[int], patterns: list[str]) -> list[int]:
        """Only patterns with wildcards are tried one by one, so many names cost little."""
        keys = set(map(header_key, patterns))
        wild = [pattern for pattern in patterns if not set(pattern).isdisjoint("*?[")]
        return [
            i
            for i in positions
            if self.header[i] in patterns
            or not keys.isdisjoint(map(header_key, (self.label(i), self.address(i))))
            or any(fnmatchcase(self.header[i], pattern) for pattern in wild)
        ]

    def named(self, patterns: list[str]) -> list[int]:
        """The columns, used or not, that match any of the patterns but "*"."""
        some = [pattern for pattern in patterns if pattern != "*"]
        return self._matching((i for i, h in enumerate(self.header) if h not in WIDE), some)

    def others(self, patterns: list[str]) -> list[int]:
        """The unused columns that match any of the patterns."""
        free = (i for i, h in enumerate(self.header) if i not in self.used and h not in WIDE)
        return self._matching(free, patterns)


def _add_measure(layout: Layout, name: str, source: Source) -> None:
    column = layout.mapping.fields(layout.kind)[name]
    layout.sources[name], doubts = measured(column, source, layout.heading(source.column))
    layout.doubts += doubts


def _add_columns_with_units(layout: Layout, headers: list[str]) -> None:
    """Standard headers with a unit or scale in other words: "Weight (lbs)", "n_caught x1000".

    A length or weight that "*" keeps or ignores stays so. A count cannot: it would pass for 1.
    """
    is_open = "*" not in (*layout.mapping.keep, *layout.mapping.ignore)
    for name, column in FILE_KINDS[layout.kind].by_name.items():
        stem = name.rpartition("_")[0] if name in UNITS and column.unit else name
        for header in headers if (name in UNITS and is_open) or name.startswith("n_") else ():
            said = stated_in(column, header)
            is_clear = (said.unit or said.scale) and not (said.unknown or said.foreign)
            is_it = header_key(re.split(r"[(\[]", header)[0]) == header_key(name) or (
                is_clear
                and header_key(said.name) == header_key(stem)
                and (said.unit or stem == name)
            )
            if is_it and name not in layout.sources and layout.is_implied(name):
                _add_measure(layout, name, Source(column=header))


def _add_weight(layout: Layout, spellings: dict[str, tuple[str, str | None]]) -> None:
    """Files kept a fish's weight, or had it in two units, before it had a column."""
    ignored = layout.others([pattern for pattern in layout.mapping.ignore if pattern != "*"])
    for position in layout.others(["*"]):
        header = layout.header[position]
        name, unit = spellings.get(header_key(header), (None, None))
        is_free = position not in ignored and layout.header.count(header) == 1
        if name == _WEIGHT and is_free and layout.is_implied(name):
            layout.sources.setdefault(name, Source(column=header, unit=unit))


def _add_standard_columns(layout: Layout) -> None:
    mapping, sources = layout.mapping, layout.sources
    spellings = _spellings(mapping, layout.kind)
    # A column that is named in `keep` or `ignore` is not the standard one, whatever its header.
    aside = set(layout.others([p for p in (*mapping.keep, *mapping.ignore) if p != "*"]))
    free = {i: h for i, h in enumerate(layout.header) if i not in layout.used and i not in aside}
    for header in free.values():
        name, unit = spellings.get(header_key(header), (None, None))
        if name is not None and name != _WEIGHT and layout.is_implied(name):
            if name in sources:
                layout.faults.append(
                    f"'{sources[name].column}' and '{header}' are both {name}. Keep one."
                )
            sources[name] = Source(column=header, unit=unit)
    taken = {source.column for source in sources.values()}
    _add_columns_with_units(layout, [h for h in free.values() if h not in taken])
    _add_weight(layout, spellings)
    by_key = {header_key(header): header for header in free.values()}
    for name, keys in _date_parts(layout.kind):
        # Reversed, so that "recapture year" wins over a bare "year".
        parts = {p: by_key[k] for p, words in keys.items() for k in reversed(words) if k in by_key}
        if name not in sources and list(parts) in (["year"], ["year", "month"], list(_PARTS)):
            sources[name] = Source.model_validate(parts)


def lay_out(mapping: FileMapping, kind: str, header: list[str]) -> Layout:
    layout = Layout(mapping, kind, header, dict(mapping.columns))
    layout.used.update(layout.named(mapping.private) if mapping.private else ())
    if wide := mapping.unpivot:
        layout.header = [*header, *WIDE]
        layout.sources[wide.headers] = Source(column=WIDE[0], codes=wide.codes)
        cells = Source(column=WIDE[1], unit=wide.unit, scale=wide.scale)
        layout.sources[wide.cells] = cells
        layout.positions(wide.headers, wide.cells)
    for name in (h for source in mapping.columns.values() for h in source.headers):
        layout.position(name)
    if kind != SKIP:
        for name, source in list(layout.sources.items()):
            _add_measure(layout, name, source)
        _add_standard_columns(layout)
    for name in (
        *mapping.where,
        *mapping.unless,
        *(h for s in layout.sources.values() for h in s.headers),
    ):
        layout.position(name)
    if kind == SKIP:
        return layout
    found = f"The header has: {listing(filter(None, header), most=12)}."
    advice = "Rename a column, or map one with [[file]] in season.toml."
    required = [
        f.name for f in FILE_KINDS[kind].fields if f.required and f.name not in layout.sources
    ]
    if kind == "captures" and "tag_code" not in layout.sources:
        required.append("tag_code")
    if looks_wide(header) and not mapping.unpivot:
        advice = (
            f"If its columns are years, ages or occasions, unpivot them. {recipe('Wide tables')}"
        )
    layout.faults += [f"The column {name} is missing. {found} {advice}" for name in required]
    if not layout.sources and not required:
        layout.faults.append(f"It has no column of {kind}. {found} {advice}")
    return layout


def doubts_below(layout: Layout, title: str) -> Iterator[Doubt]:
    """The doubts that a title raises about the measures whose unit the mapping leaves open."""
    for name, source in layout.sources.items():
        is_wide = source.column == WIDE[1]
        given = layout.mapping.unpivot if is_wide else layout.mapping.columns.get(name)
        is_open = source.codes is None and not (given and (given.unit or given.scale))
        if is_open and source.column not in (None, WIDE[0]):
            heading = "" if is_wide else layout.heading(source.column)
            yield from below_title(layout.mapping.fields(layout.kind)[name], source, heading, title)


def misspelt(layout: Layout, header: str) -> str | None:
    """The absent column that an unused header was probably meant to be."""
    fields = FILE_KINDS[layout.kind].by_name
    # A file that loaded before a column was added must not be refused for resembling it.
    absent = {header_key(n): n for n in fields if n not in layout.sources and fields[n].since == 1}
    key = header_key(header)
    count = next((n for n in absent.values() if n.startswith("n_") and fields[n].default), None)
    if count and "tag_code" not in layout.sources and (key in _COUNT_WORDS or key == count[2:]):
        return count
    unitless = {
        header_key(n.rpartition("_")[0]): n
        for n in absent.values()
        if n in UNITS and fields[n].unit
    }
    match = closest(key, absent, 0.88)
    return unitless.get(key) or (absent[match] if match else None)


def looks_wide(headers: list[str]) -> bool:
    """Whether several of the headers are years, ages or dates."""
    return sum(bool(_WIDE_HEADER.fullmatch(header)) for header in headers) > 1
