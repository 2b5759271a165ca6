"""The kinds of record that a table holds, and the block that reads each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tagledger.pipeline.read.cells.dates import Period
from tagledger.pipeline.read.cells.units import UNITS
from tagledger.pipeline.read.drafting.blocks import ASK, COUNTS, Block, Entry, unit_by_size
from tagledger.pipeline.read.drafting.leftovers import finish
from tagledger.pipeline.read.drafting.meanings import (
    DATE_PARTS,
    RECAPTURE,
    RELEASE,
    Meaning,
    meanings_of,
    side_in,
    unit_of,
)
from tagledger.pipeline.read.drafting.repeats import settle_repeats
from tagledger.pipeline.read.drafting.tables import Table
from tagledger.pipeline.read.formats.sheets import header_key
from tagledger.pipeline.read.layout.headers import lay_out
from tagledger.pipeline.read.layout.mapping import FileMapping, kind_in_name
from tagledger.schema.kinds import FILE_KINDS

# These tie a recapture to its release, and so go to both.
_OF_BOTH = ("tag_code", "release_group", "species")
_OF_A_MOMENT = ("length_cm", "weight", "area", "latitude", "longitude", "vessel", "fleet")
_NUMBERED = re.compile(r"(\D*)(\d+(?:[.,]\d+)?|\d[\d./-]{5,})\+?(\D*)")
Date = list[Meaning]


def _is_later(second: Meaning, first: Meaning) -> bool:
    """Whether one date never comes before the other, under some order of day and month."""
    rows = np.flatnonzero(first.column.filled & second.column.filled)[:200]
    for order in ("dmy", "mdy"):
        days = (
            c.read("captures", "caught_on", c.cells.take(rows).to_pylist(), date_order=order)
            for c in (first.column, second.column)
        )
        read = (p for p in zip(*days, strict=True) if all(isinstance(d, Period) for d in p))
        pairs = [(a.first, b.first) for a, b in read]
        if pairs and np.mean([a <= b for a, b in pairs]) > 0.9 and any(a < b for a, b in pairs):
            return True
    return False


def _note_sides(release: Block, recapture: Block) -> None:
    """Name what a recapture has from before its date, and let its longitude be west as well."""
    date = recapture.entries.get("recaptured_on")
    for meaning in (m for m in recapture.taken if m.role in _OF_A_MOMENT and not m.side):
        if date and meaning.column.position < date.meanings[0].column.position:
            recapture.guesses.append(f"'{meaning.header}' is of the recapture.")
    if release.has("longitude") and recapture.has("longitude"):
        first, second = (block.entries["longitude"].meanings[0] for block in (release, recapture))
        is_west = [bool(re.search(r"(?i)\b(w|west)\b", m.header)) for m in (first, second)]
        if is_west == [True, False] and second.numbers[:1] > [0]:
            recapture.entries["longitude"].source["scale"] = -1
            recapture.guesses.append(f"'{second.header}' is west, like '{first.header}'.")


@dataclass
class _Table:
    table: Table
    is_alone: bool
    meanings: list[Meaning] = field(init=False)

    def __post_init__(self) -> None:
        self.meanings = meanings_of(self.table.columns)
        names = (self.table.sheet.name, self.table.file.rpartition(".")[0] * self.is_alone)
        sides = {RELEASE: "releases", RECAPTURE: "recaptures", None: None}
        # "Mark-recapture" names a study, and no kind.
        words = (n if not re.search("(?i)(mark|tag).{0,8}(recap|recov)", n) else "" for n in names)
        kinds = (kind_in_name(name) or sides[side_in(name)] for name in words)
        self.named = next(filter(None, kinds), None)

    def find(self, role: str, *sides: str | None) -> list[Meaning]:
        return [m for m in self.meanings if m.role == role and (not sides or m.side in sides)]

    def dates(self, side: str | None) -> list[Date]:
        if whole := self.find("date", side):
            return [[meaning] for meaning in whole]
        parts: Date = []
        for part in DATE_PARTS:
            found = self.find(part, side)
            if not found or (part != "year" and not found[0].column.filled.any()):
                break
            parts.append(found[0])
        return [parts] if parts else []

    def date(self, *sides: str | None) -> Date:
        """The first side's that has one. Of several, that which also has the time of day."""
        dates: list[Date] = next(filter(None, map(self.dates, sides)), [[]])
        timed = (d for d in dates if d and ":" in "".join(d[0].column.sample[:1]))
        return next((d for d in timed if not d[0].by_values), dates[0])

    def block(self, kind: str, date: Date, meanings: list[Meaning]) -> Block:
        block = Block(kind)
        span = next(iter(FILE_KINDS[kind].spans), None)
        names = {
            "count": COUNTS.get(kind),
            "weight": "weight_t" if kind == "catches" else "weight_kg",
            "until": span and span.last,
            "time": span and span.time,
        }
        if span:
            block.add_date(span.first, date)
        standard = set(map(header_key, block.fields))
        # Of two columns in one role, a standard header wins, then fuller words, then names.
        for meaning in sorted(
            meanings,
            key=lambda m: (
                header_key(m.header) not in standard,
                m.by_values,
                m.side is None,
                bool(m.numbers),
            ),
        ):
            block.add(names.get(meaning.role or "", meaning.role) or "", meaning)
        block.entries = dict(
            sorted(block.entries.items(), key=lambda e: e[1].meanings[0].column.position)
        )
        return block

    def across(self) -> tuple[str, dict[Meaning, str]]:
        """The longest run of columns whose headers differ only in a number, with their label."""
        runs: dict[str, dict[Meaning, str]] = defaultdict(dict)
        for meaning in self.meanings:
            match = _NUMBERED.fullmatch(meaning.header)
            if match and (meaning.numbers or not meaning.column.counts):
                runs[f"{match[1]} {match[3]}".strip().casefold()][meaning] = match[2]
        runs = {label: run for label, run in runs.items() if len(run) > 1}
        return max(runs.items(), key=lambda run: len(run[1]), default=("", {}))

    def _wide_nets(self, label: str, run: dict[Meaning, str], rest: list[Meaning]) -> Block:
        block = self.block("mesh_catches", [], [m for m in rest if m.role != "count"])
        wide: dict[str, object] = {"headers": "mesh_mm", "cells": "n_caught"}
        sizes = [float(number.replace(",", ".")) for number in run.values()]
        unit = "in" if '"' in label else unit_of("mesh_mm", label)
        if unit is None and (unit := unit_by_size("mesh_mm", sorted(sizes))) != ASK:
            block.guesses.append("The numbers in the header are mesh sizes in mm.")
        sizes = [size * float(UNITS["mesh_mm"].get(unit or "", 0)) for size in sizes]
        if unit != "mm" or label not in ("", "mm", "mesh"):
            meshes = (f"{size:g}" if size else ASK * 3 for size in sizes)
            wide["codes"] = dict(zip((m.header for m in run), meshes, strict=True))
        block.options["unpivot"], block.unpivoted = wide, list(run)
        block.settle_length_by_mesh([size for size in sizes if size])
        return block

    def as_named(self) -> list[Block]:
        """A table whose name and headers are all the standard ones needs no guess."""
        if self.named is None:
            return []
        layout = lay_out(FileMapping(name="*"), self.named, self.table.sheet.header)
        is_whole = {meaning.column.position for meaning in self.meanings} <= layout.used
        if layout.faults or not is_whole:
            return []
        block, by_label = Block(self.named), {m.column.label: m for m in self.meanings}
        for name, source in layout.sources.items():
            given = source.model_dump(include={"column", *DATE_PARTS}, exclude_none=True)
            block.entries[name] = Entry(given, [by_label[header] for header in source.headers])
        return [block]

    def wide(self) -> list[Block]:
        label, run = self.across()
        rest = [meaning for meaning in self.meanings if meaning not in run]
        roles, date = {m.role for m in rest}, self.date(RELEASE, None)
        are_dates = all(re.fullmatch(r"(19|20)\d\d|.*[-/].*|.*\..*\..*", n) for n in run.values())
        if not run or any(m.role == "tag_code" for m in run):
            return []
        if "tag_code" in roles and are_dates and not date:
            blocks = [self.block("captures", [], [m for m in rest if m.role != "length_cm"])]
            blocks[0].options["unpivot"] = {"headers": "caught_on", "cells": "seen"}
        elif "tag_code" in roles:
            return []
        elif "length_cm" in roles and not are_dates and "mesh_mm" not in roles:
            return [self._wide_nets(label, run, rest)]
        elif are_dates and date and "count" in roles:
            blocks = [self.block("releases", date, rest), Block("recaptures")]
            for block in blocks:
                block.add("release_group", next(iter(self.find("release_group")), date[0]))
            blocks[1].options["unpivot"] = {"headers": "recaptured_on", "cells": "n_recaptured"}
        elif label == "age" and date:
            blocks = [self.block("catches", date, [m for m in rest if m.role != "count"])]
            blocks[0].entries.pop("weight_t", None)
            blocks[0].options["unpivot"] = {"headers": "age", "cells": "n_caught"}
            blocks[0].guesses.append("The cells are single fish, and not thousands or weights.")
        else:
            return []
        blocks[-1].unpivoted = list(run)
        return blocks

    def without_tags(self) -> list[Block]:
        """The kinds that a column of their own gives away."""
        roles, date = {m.role for m in self.meanings}, self.date(None, RELEASE, RECAPTURE)
        counted = {m.side for m in self.find("count")}
        if "mesh_mm" in roles and "length_cm" in roles and "tag_code" not in roles:
            block = self.block("mesh_catches", [], self.meanings)
            mesh = block.entries["mesh_mm"]
            if (mesh.source.get("unit") or unit_of("mesh_mm", mesh.meanings[0].header)) == "mm":
                block.settle_length_by_mesh(mesh.meanings[0].numbers)
            return [block]
        if roles & {"n_seeded", "efficiency"}:
            found = [m for m in self.meanings if m.role != "count" or m.side != RELEASE]
            return [self.block("magnet_tests", date, found)]
        if roles & {"n_held", "n_dead", "n_survived"} and "trial" in roles:
            return [self.block("survival_trials", date, self.meanings)]
        is_of_tags = "tag_code" in roles or any(counted) or self.named in ("releases", "recaptures")
        found = self.find("count", RECAPTURE)
        is_weighed = "weight" in roles and roles.isdisjoint({"tag_code", "length_cm"})
        is_of_tags &= not (is_weighed and counted <= {RECAPTURE})
        if is_of_tags or not date or not roles & {"weight", "count"} or date[0].side:
            return []
        block = self.block("catches", date, [m for m in self.meanings if m not in found])
        header = block.has("n_caught") and block.entries["n_caught"].source["column"]
        if header and not block.has("weight_t") and header_key(header) != "ncaught":
            block.guesses.append(f"'{header}' counts the whole catch, in single fish.")
        in_grams = any(unit_of("weight_t", m.header) == "g" for m in self.find("weight"))
        if self.find("length_cm") or in_grams:
            block.guesses.append("The rows are the whole catch, and no sample of measured fish.")
        beside = [m for m in self.meanings if m.role not in ("weight", "note")]
        return [block, self.block("recaptures", date, beside)] if found else [block]

    def _only_with(self, meaning: Meaning, date: Date) -> bool:
        """Whether a column is filled only for the fish that have this date, as not all do."""
        filled, dated = meaning.column.filled, date[0].column.filled
        return bool(filled.any() and not dated.all() and not (filled & ~dated).any())

    def one_row_a_fish(self, first: Date, later: list[Date]) -> list[Block]:
        """A release, and a recapture for each later date. A column goes with the date before it."""
        shares: list[list[Meaning]] = [[] for _ in range(max(len(later), 1) + 1)]
        for meaning in self.meanings:
            before = [d for d in later if d[0].column.position < meaning.column.position]
            is_again = meaning.role and meaning.role in (m.role for m in shares[0])
            is_open = meaning.role in (*_OF_A_MOMENT, "gear", "time", "note", None)
            is_unsaid = not meaning.side and later and (is_open or (before and is_again))
            is_later = meaning.side == RECAPTURE or meaning.role in ("released_again", "factory")
            if is_unsaid and not is_later:
                is_later = self._only_with(meaning, before[-1] if before else later[0])
                is_later |= bool(before and is_again)
            shares[max(len(before), 1) if is_later else 0].append(meaning)
        blocks = [self.block("releases", first, shares[0])]
        # Where every fish came back, no blank shows whose a column is.
        start = min((d[0].column.position for d in later if d[0].column.filled.all()), default=None)
        for meaning in (m for m in blocks[0].taken if m.role in _OF_A_MOMENT and not m.side):
            if start is not None and meaning.column.position > start:
                blocks[0].guesses.append(f"'{meaning.header}' is of the release.")
        ties = [m for m in blocks[0].taken if m.role in _OF_BOTH]
        for date, share in zip(later or [[]], shares[1:], strict=True):
            blocks.append(block := self.block("recaptures", date, [*share, *ties]))
            block.kept = [m for m in share if date and self._only_with(m, date)]
            if not (block.has("tag_code") or block.has("release_group")):
                block.add_date("released_on", first)
            _note_sides(blocks[0], block)
            if not date:
                block.guesses.append("The recaptures on a row are of its release, and undated.")
        settle_repeats(blocks, self.meanings)
        return blocks

    def returns(self, date: Date) -> list[Block]:
        block = self.block("recaptures", date, [m for m in self.meanings if m.side != RELEASE])
        for meaning in (m for m in self.meanings if m.side == RELEASE and m.role):
            role = meaning.role or ""
            block.add(role if role in _OF_BOTH else f"release_{role}", meaning)
        block.add_date("released_on", self.date(RELEASE))
        return [block]

    def log(self, date: Date, why: str = "") -> list[Block]:
        block = self.block("captures", date, [m for m in self.meanings if not m.side])
        if self.named != "captures":
            block.guesses.append(
                f"It is a log{why}: a tag's first row is its release, and any later a recapture."
            )
        return [block]

    def of_tags(self) -> list[Block]:
        first, later, plain = self.date(RELEASE), self.dates(RECAPTURE), self.dates(None)
        tag = next(iter(self.find("tag_code")), None)
        counted = {m.side for m in self.find("count")}
        if not (tag or counted or self.named or first or later):
            return []
        if tag and plain and (event := next((m for m in self.meanings if m.holds_events), None)):
            return self.log(self.date(None), f", whatever '{event.header}' says")
        are_two = tag and len(plain) > 1 and _is_later(plain[1][0], plain[0][0])
        if not first and plain and (later or are_two):
            first, plain = plain[0], plain[1:]
        guessed = [d for d in plain if first and not later and _is_later(d[0], first[0])]
        later = later or guessed
        if first and not (tag or RELEASE in counted) and (later or RECAPTURE in counted):
            return self.returns(later[0] if later else [])
        if first and later and self.named == "recaptures" and later[0][0].column.filled.all():
            return self.returns(later[0])
        if (first or plain) and (later or {RELEASE, RECAPTURE} <= counted):
            blocks = self.one_row_a_fish(first or plain[0], later)
            for date, block in zip(guessed, blocks[1:], strict=False):
                if not date[0].by_values:
                    block.guesses.append(f"'{date[0].header}' is the date of a recapture.")
            return blocks
        if later or RECAPTURE in counted or (self.named == "recaptures" and not first):
            return self.returns(self.date(RECAPTURE, None))
        is_series = bool(self.find("last_tag_code"))
        is_named = self.named == "releases" and not (tag and tag.column.repeats and plain)
        if first or RELEASE in counted or is_series or is_named:
            own = [m for m in self.meanings if m.side != RECAPTURE]
            return [self.block("releases", self.date(RELEASE, None), own)]
        return self.log(self.date(None)) if tag and plain else []


def _with_survivors(blocks: list[Block]) -> Iterator[Block]:
    """A fish that has a further recapture on its row went back alive after this one."""
    for block, following in zip(blocks, [*blocks[1:], None], strict=False):
        dates = following and following.entries.get("recaptured_on")
        if dates and block.kind == "recaptures" and not block.has("released_again"):
            again = dates.meanings[0].column
            entries = block.entries | {"released_again": Entry({"constant": True}, [])}
            if again.filled.any():
                options = {"unless": {again.label: ""}}
                yield replace(block, entries=entries, options=options, guesses=[])
        yield block


def blocks_for(table: Table, *, is_alone: bool) -> list[Block]:
    """No block if nothing tells what the table holds. A file's name speaks of its only table."""
    seen = _Table(table, is_alone)
    if blocks := seen.as_named():
        return blocks
    if seen.named in ("magnet_tests", "survival_trials", "catches") and not seen.find("tag_code"):
        by_name = [seen.block(seen.named, seen.date(None), seen.meanings)]
    else:
        by_name = []
    blocks = seen.wide() or seen.without_tags() or by_name or seen.of_tags()
    finish(table, seen.meanings, blocks)
    return list(_with_survivors(blocks))
