"""The columns that no block of a draft has taken, and the doubts that they raise."""

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.drafting.blocks import COUNTS, Block
from tagledger.pipeline.read.drafting.meanings import RECAPTURE, Meaning
from tagledger.pipeline.read.drafting.tables import Table
from tagledger.pipeline.read.layout.headers import lay_out
from tagledger.pipeline.read.layout.mapping import FileMapping

_GRANTED = {
    "captures": ("released_again", "Every fish went back alive"),
    "survival_trials": ("treatment", "Every fish was tagged"),
}


def finish(table: Table, meanings: list[Meaning], blocks: list[Block]) -> None:
    """Add the standard headers, keep the other columns, and name what may have been missed."""
    header = table.sheet.header
    by_header = {meaning.header: meaning for meaning in meanings}
    for block in blocks:
        implied = lay_out(FileMapping(name="*"), block.kind, header).sources
        for name, source in implied.items():
            meaning = by_header.get(source.column or "")
            is_wide = name in block.options.get("unpivot", {}).values()
            if meaning and not is_wide and not any(meaning in b.taken for b in blocks):
                block.add(name, meaning)
    left = [m for m in meanings if not any(m in block.taken for block in blocks)]
    for block in reversed(blocks):
        block.kept = [m for m in left if m in block.kept or block is blocks[0]]
        left = [m for m in left if m not in block.kept]
        _note_doubts(block, meanings, is_alone=len(blocks) == 1)


def _note_doubts(block: Block, meanings: list[Meaning], *, is_alone: bool) -> None:
    for name, entry in block.entries.items():
        role, side = entry.meanings[0].role, entry.meanings[0].side
        alike = (m for m in block.kept if m.role == role)
        rivals = [m.header for m in alike if m.side in (side, None) or role == "count"]
        if entry.used and role and rivals and role != "note":
            chosen = entry.meanings[0].header
            block.guesses.append(f"{name} is '{chosen}', and not {listing(map(repr, rivals))}.")
    is_told = any(m.side or m.role == "tag_code" for m in meanings)
    if block.kind in ("releases", "recaptures") and not is_told:
        block.guesses.append(f"The rows are {block.kind}, by the name alone.")
    count = block.fields.get(COUNTS.get(block.kind, ""))
    is_counted = any(name.startswith("n_") or name == "tag_code" for name in block.entries)
    if count and count.default and not (is_counted or block.unpivoted or block.questions):
        block.guesses.append("Each row is one fish.")
    # A column of a few words may say what these take for granted.
    few = (m for m in block.kept if 1 < len(m.column.counts) < 6)
    worded = [m.header for m in few if not (m.role or m.holds_events)]
    name, granted = _GRANTED.get(block.kind, ("", ""))
    if name and worded and not block.has(name):
        block.guesses.append(f"{granted}, whatever {listing(map(repr, worded))} may say.")
    if block.kind == "releases" and is_alone:
        unread = [m.header for m in block.kept if m.side == RECAPTURE or m.holds_events]
        unread += [m.header for m in block.kept if not m.numbers and m.holds_dates]
        if unread:
            names = listing(map(repr, dict.fromkeys(unread)))
            block.guesses.append(f"No recapture is to be read from {names}.")
