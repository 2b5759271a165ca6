"""A drafted mapping as the text of season.toml, with its evidence in comments."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells.marks import NATIVE, CellError, shown
from tagledger.pipeline.read.drafting.blocks import ASK, Block, Entry
from tagledger.pipeline.read.drafting.kinds import blocks_for
from tagledger.pipeline.read.drafting.tables import Column, Table, tables_of
from tagledger.pipeline.read.formats.encodings import find_encoding
from tagledger.pipeline.read.formats.encounter_histories import survey
from tagledger.pipeline.read.formats.sheets import header_key
from tagledger.pipeline.read.layout.headers import lay_out
from tagledger.pipeline.read.layout.mapping import FileMapping
from tagledger.schema.kinds import FILE_KINDS

_SAMPLES, _SAMPLE_CHARACTERS, _COMMENTS_AT = 3, 30, 48
_PERSONAL_HEADER = re.compile(r"phone|telef|^tlf|^tel$|mobil|e?mail|epost|add?ress")
_CONTACT = re.compile(r"[^@\s]+@[^@\s]+\.\w+|\+\d[\d ()-]{8,}")


@dataclass(slots=True)
class Draft:
    """The blocks for one file, with the `kinds` of each table.

    `questions` stop the load. `offers` are columns that are only kept, for want of an answer.
    `advice` is for a table that no mapping can read.
    """

    lines: list[str] = field(default_factory=list)
    kinds: dict[str, list[str]] = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)
    offers: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)


def toml(value: object) -> str:
    r"""A value on one line. No text can end its string, or the comment that it stands in.

    >>> print(toml({"a b": ['"\n', True]}))
    { "a b" = ["\"\u000a", true] }
    """
    if isinstance(value, dict):
        keys = (key if re.fullmatch("[a-z_]+", key) else toml(key) for key in value)
        pairs = (f"{key} = {toml(v)}" for key, v in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, int):
        return str(value).lower()
    text = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else _escape(ord(c)) for c in text) + '"'


def _escape(point: int) -> str:
    return f"\\u{point:04x}" if point < 0x10000 else f"\\U{point:08x}"


def _is_personal(column: Column) -> bool:
    is_contact = any(_CONTACT.fullmatch(shown(text)) for text in column.sample)
    return is_contact or bool(_PERSONAL_HEADER.search(header_key(column.header)))


def _samples(column: Column) -> str:
    if _is_personal(column):
        return "not shown, as it may be personal"
    texts = [shown(text) for text in column.sample[:_SAMPLES]]
    cut = (t if len(t) <= _SAMPLE_CHARACTERS else t[:_SAMPLE_CHARACTERS] + "..." for t in texts)
    return (", ".join(map(toml, cut)) or "empty") + ", ..." * (len(column.counts) > _SAMPLES)


def _noted(line: str, comment: str) -> str:
    return f"{line:<{_COMMENTS_AT - 2}}  # {comment}"


def _column_line(name: str, entry: Entry, draft: Draft) -> str:
    source = entry.source
    line = f"columns.{name} = {toml(source['column'] if list(source) == ['column'] else source)}"
    if not entry.meanings:
        return _noted(line, "since they were seen again; the next block has the others")
    column = entry.meanings[0].column
    asks = "unit" if source.get("unit") == ASK else ""
    asks = "codes" if ASK * 3 in source.get("codes", {}).values() else asks
    if not entry.used:
        why = f"give its {asks} to use it" if asks else f"it cannot be read as {name}"
        draft.offers += [f"'{column.header}' ({asks})"] * bool(asks)
        return _noted(f"# {line}", f"kept below; {why}")
    if asks:
        draft.questions.append(f"the {asks} of '{column.header}'")
        return _noted(line, f"FILL IN its {asks}: {_samples(column)}")
    is_standard = list(source) == ["column"] and header_key(column.header) == header_key(name)
    return _noted(line, "guess: " * (not is_standard) + _samples(column))


def _date_order(draft: Draft, own: list[Block], wider: list[Block]) -> list[str]:
    """The order that a block's dates prove, or else the table's. It is never guessed."""
    dates = [e for b in own for name, e in b.entries.items() if b.fields[name].type == "date"]
    columns = [entry.meanings[0].column for entry in dates if len(entry.meanings) == 1]
    texts = [text for column in columns for text in column.sample]
    if not texts or any(NATIVE in text for text in texts):
        return []
    plain, dmy, mdy = (
        columns[0].read("captures", "caught_on", texts, date_order=order)
        for order in (None, "dmy", "mdy")
    )
    proofs = {
        order: text
        for order, own, other in (("dmy", dmy, mdy), ("mdy", mdy, dmy))
        for text, a, b in zip(texts, own, other, strict=True)
        if isinstance(b, CellError) and not isinstance(a, CellError)
    }
    if len(proofs) == 1:
        ((order, text),) = proofs.items()
        return [_noted(f'date_order = "{order}"', f"as {toml(shown(text))} shows")]
    if proofs or not any(isinstance(v, CellError) and v.rule == "ambiguous" for v in plain):
        return []
    if wider and (lines := _date_order(Draft(), wider, [])) and not lines[0].startswith("#"):
        return lines
    draft.questions.append("date_order")
    return [_noted('# date_order = "dmy"', 'FILL IN: "dmy" or "mdy". The dates do not tell.')]


def _others(table: Table, block: Block, blocks: list[Block]) -> list[str]:
    """Standard headers that belong to another block, and that this one would read unasked."""
    implied = lay_out(FileMapping(name="*"), block.kind, table.sheet.header).sources
    own = {meaning.header for meaning in (*block.taken, *block.kept)}
    headers = (h for name, s in implied.items() if not block.has(name) for h in s.headers)
    return [header for header in headers if header not in own] if len(blocks) > 1 else []


def _place(table: Table) -> list[str]:
    sheet = table.sheet
    lines = ["[[file]]", f"name = {toml(table.file)}"]
    lines += [f"sheet = {toml(sheet.name)}"] if sheet.name else []
    return lines + [_noted(f"header_row = {sheet.header_line}", "guess")] * bool(sheet.titles)


def _list(key: str, items: list[str]) -> list[str]:
    return [f"{key} = [", *(f"    {item}" for item in items), "]"] if items else []


def _block_lines(table: Table, block: Block, blocks: list[Block], draft: Draft) -> list[str]:
    lines = ["", *_place(table), _noted(f'kind = "{block.kind}"', "guess")]
    lines += _date_order(draft, [block], blocks)
    lines += [_column_line(name, entry, draft) for name, entry in block.entries.items()]
    for key, value in block.options.items():
        across = f": {listing(toml(m.header) for m in block.unpivoted)}" * (key == "unpivot")
        if is_open := isinstance(value, dict) and ASK * 3 in value.get("codes", {}).values():
            draft.questions.append("the mesh of each column, in mm")
        note = "FILL IN the mesh of each column, in mm" if is_open else f"guess{across}"
        lines.append(_noted(f"{key} = {toml(value)}", note))
    for column in (f for f in block.fields.values() if f.required and not block.has(f.name)):
        if column.name not in block.options.get("unpivot", {}).values():
            draft.questions.append(f"the column {column.name}")
            lines.append(_noted(f'# columns.{column.name} = "HEADER"', "FILL IN"))
    for question, asking in block.questions.items():
        draft.questions.append(question)
        lines += asking
    private = [meaning.column.label for meaning in block.kept if _is_personal(meaning.column)]
    kept = {m.column.label: _samples(m.column) for m in block.kept if m.column.label not in private}
    lines += _list("keep", [f"{toml(h) + ',':<{_COMMENTS_AT - 6}}  # {s}" for h, s in kept.items()])
    if private:
        lines.append(
            _noted(f"private = {toml(private)}", "guess: personal, so only `tag` shows it")
        )
    if others := _others(table, block, blocks):
        lines.append(_noted(f"ignore = {toml(others)}", "another block has these"))
    said = {guess for other in blocks[: blocks.index(block)] for guess in other.guesses}
    guesses = (re.sub(r"[\x00-\x1f]", " ", guess) for guess in block.guesses if guess not in said)
    return lines + _list("guesses", [f"{toml(guess)}," for guess in guesses])


def _holds_histories(column: Column) -> bool:
    texts = [shown(text) for text in column.sample]
    return len(texts) > 2 and all(re.fullmatch("[01]{2,}|1", text) for text in texts)


def _unknown_lines(table: Table, draft: Draft) -> list[str]:
    if column := next(filter(_holds_histories, table.columns), None):
        advice = [
            f"{toml(column.header)} looks like capture histories. They are read from MARK's files.",
            "Save them in a text file such as histories.inp. Each line has a history with all its",
            "zeros, the number of fish in each group, and a semicolon: 0110 5 3;",
            "Then give that file to `tagledger new --from`, with a new folder.",
        ]
        draft.advice += advice
        return ["", *(f"# {line}" for line in advice)]
    lines = [
        *_place(table),
        _noted('kind = "KIND"', f"{', '.join(FILE_KINDS)} or skip"),
        _noted('columns.COLUMN = "HEADER"', "a line for each column to be read"),
        *_list("keep", [f"{toml(c.header)},  # {_samples(c)}" for c in table.columns]),
    ]
    return ["", "# FILL IN: nothing tells what this table holds.", *(f"# {line}" for line in lines)]


def _of_histories(path: Path) -> Draft:
    n_digits, n_numbers, states, could_pair = survey(path, find_encoding(path).name)
    draft = Draft(kinds={path.name: ["captures"]}, questions=["the date of each occasion"])
    lines = draft.lines = ["", "[[file]]", f"name = {toml(path.name)}", 'kind = "captures"']
    count = f"{n_digits}, or {n_digits // 2} with deaths" if could_pair else n_digits
    lines.append(_noted("occasions = []", f"FILL IN {count}, as [2019-06-01, 2020-06-01]"))
    if could_pair:
        advice = "if the digits are pairs of live and dead (LDLD): a date after each occasion"
        lines.append(_noted("# deaths = []", advice))
    if any(map(str.isalpha, states)):
        lines.append(_noted(f"states = {toml(states)}", 'the areas; or name them: { A = "Fjord" }'))
    elif states:
        draft.questions.append("whether the digits are states")
        lines.append(_noted(f"# states = {toml(states)}", "FILL IN: if these are not counts"))
    advice = f"a name for each column of frequencies: {n_numbers}, less any covariates"
    lines.append(_noted("groups = []", advice))
    return draft


def draft_for(path: Path) -> Draft:
    """Raises `UnreadableError` if the file is no table."""
    draft = Draft()
    if path.suffix.lower() == ".inp":
        return _of_histories(path)
    found = tables_of(path)
    tables = [(table, blocks_for(table, is_alone=len(found) == 1)) for table in found]
    n_sheets = Counter(kind for _, blocks in tables for kind in {b.kind for b in blocks})
    for table, blocks in tables:
        draft.kinds[table.sheet.name or table.file] = list(dict.fromkeys(b.kind for b in blocks))
        for block in blocks:
            # A tag that comes twice is found by the load. A count that does is not.
            if n_sheets[block.kind] > 1 and not block.has("tag_code"):
                block.guesses.append(f"These {block.kind} are no copy or sum of another sheet's.")
            draft.lines += _block_lines(table, block, blocks, draft)
        draft.lines += [] if blocks else _unknown_lines(table, draft)
    return draft
