"""New rows that another file has already: a copy, a backup, or the same figures from elsewhere."""

import pandas as pd

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.ingest.identity import likeness
from tagledger.pipeline.ingest.identity.arrivals import Sheet, rows_of, stored_rows
from tagledger.pipeline.ingest.identity.comparison import CARRIED_OVER, Comparison
from tagledger.pipeline.rules.kept_columns import told_apart
from tagledger.pipeline.store.holdings import Holding

Source = Holding | Sheet
# A kept column may be a ticket, or only the hour of an export. So many rows that agree in all else
# get a warning, and so many count as shared.
_DOUBTED_PAIRS, _SHARED_PAIRS = 3, 10
_SAME_SEASON = (
    "If one is a copy or a backup of the other, keep the one that is whole and up to date, and "
    "move the other out of the folder. If each has rows of its own, take the shared ones "
    "out of one."
)
_OTHER_SEASON = (
    "If they belong there, move this file out of the folder. If they belong here, take them out "
    "of that season's folder and load it first, or use 'tagledger retract' if that folder is gone. "
    "If the season has only changed its name, use 'tagledger rename'."
)
_SAME_FILE = 'If one sheet is a copy, pass it over with a [[file]] block of kind = "skip".'


def if_other_fish(kind: str, *, is_whole: bool = False) -> str:
    """Every rule that would stop the rows. That for a whole file lowers `copied_rows` too."""
    rules = ["repeated_file" if is_whole else "copied_rows"]
    rules += ["duplicate_catch"] * (kind == "catches")
    lowered = " and ".join(f'{rule} = "warning"' for rule in rules)
    return f"If they are separate records, set {lowered} under [rules]."


def _is_here(work: Comparison, source: Source) -> bool:
    return isinstance(source, Sheet) or work.is_here(source.file)


def _name(work: Comparison, source: Source) -> str:
    if isinstance(source, Sheet):
        name, sheet = source.arrival.file.name, source.part.sheet
    else:
        name, sheet = work.name(source.file), source.sheet
    return f"{name} (sheet {sheet})" if sheet else name


def _size(work: Comparison, source: Source) -> int:
    return len(source.rows) if isinstance(source, Sheet) else work.count([source])


def _check_revised(
    work: Comparison, sheet: Sheet, old: pd.DataFrame, sources: list[Source]
) -> None:
    """A copy with every amount revised cannot be told from a second vessel's file."""
    new = sheet.fresh_rows[sheet.fresh_rows["is_telling"] & sheet.fresh_rows["day"].notna()]
    places = old["table"][likeness.pair(new, old, likeness.AMOUNTS)["other"]].value_counts()
    if len(places) and places.iloc[0] > 2:
        other = sources[places.index[0]]
        if 2 * places.iloc[0] > max(len(sheet.rows), _size(work, other)):
            message = (
                f"Its {sheet.part.kind} are those of {_name(work, other)} in all but amounts. "
                "Both count. If it is a revised copy, retract it and give it the other's name."
            )
            name = sheet.arrival.file.name
            work.note(
                remark("repeated_row", name, message, sheet=sheet.part.sheet), [sheet.arrival]
            )


def _pairs(work: Comparison, sheet: Sheet, held: list[Holding], near: list[Sheet]) -> pd.DataFrame:
    """The sheet's new rows that are elsewhere too, each with that place as its `source`."""
    stored, staged = stored_rows(work.connection, held, [sheet], repeatable=True), rows_of(near)
    here = [place for place, each in enumerate(held) if work.is_here(each.file)]
    stored = stored[stored["day"].notna() | stored["table"].isin(here)]
    old = likeness.together([stored, staged.assign(table=staged["table"] + len(held))])
    if old.empty:
        return old
    pairs = likeness.pair(sheet.fresh_rows, old).assign(is_apart=False)
    if "extra" in pairs and "extra" in old:
        is_apart = told_apart(pairs["extra"], old["extra"][pairs["other"]])
        if is_apart.sum() >= _DOUBTED_PAIRS:
            pairs["is_apart"] = is_apart & (is_apart.sum() < _SHARED_PAIRS)
        elif (pairs := pairs[~is_apart]).empty and is_apart.any():
            return pairs
    if sheet.part.kind == "catches" and pairs.empty:
        pairs = likeness.same_totals(sheet.fresh_rows, old).assign(is_apart=False)
    sources: list[Source] = [*held, *near]
    if pairs.empty:
        _check_revised(work, sheet, old, sources)
    return pairs.assign(source=[sources[place] for place in old["table"][pairs["other"]]])


def _is_refused_once_stored(work: Comparison, sheet: Sheet, pairs: pd.DataFrame) -> bool:
    """Whether `repeated_file` or `duplicate_catch` will name each row, and refuse the folder."""
    part, sheets = sheet.part, work.sheets
    later = sheets[sheets.index(sheet) :] if sheet in sheets else []
    return (
        pairs["is_exact"].sum() == part.n_read - part.n_merged
        and not (part.extent.tags or work.settings.quarantine)
        and set(pairs["source"]).isdisjoint(later)
    )


def _report_shared_rows(work: Comparison, sheet: Sheet, pairs: pd.DataFrame) -> None:
    kind, n_rows = sheet.part.kind, len(sheet.rows)
    shared = {source: pairs[pairs["source"] == source] for source in dict.fromkeys(pairs["source"])}
    sizes = {source: _size(work, source) for source in shared}
    is_here = all(_is_here(work, source) for source in shared)
    if _is_refused_once_stored(work, sheet, pairs) if is_here else kind == CARRIED_OVER:
        return
    if pairs["is_apart"].all():
        advice = "They differ in a kept column. If they are the same records, keep one of each."
        rule = "repeated_row"
    elif likeness.are_most(pairs, n_rows, sum(sizes.values())) or any(
        likeness.are_most(rows, sizes[source], n_rows) for source, rows in shared.items()
    ):
        is_own = all(isinstance(s, Sheet) and s.arrival is sheet.arrival for s in shared)
        stories = _SAME_FILE if is_own else _SAME_SEASON if is_here else _OTHER_SEASON
        is_whole = is_here and pairs["is_exact"].sum() == n_rows
        rule, advice = "copied_rows", f"{stories} {if_other_fish(kind, is_whole=is_whole)}"
    else:
        pairs = pairs[pairs["is_telling"] & ~(pairs["is_exact"] & (kind == "catches") & is_here)]
        rule, advice = "repeated_row", "If they are the same records, take them out of one file."
    if len(pairs):
        others = listing((_name(work, source) for source in dict.fromkeys(pairs["source"])), most=3)
        message = (
            f"{len(pairs):,} of its {plural(n_rows, 'row')} of {kind} would count twice, this "
            f"line first. They are also in {others}. {advice}"
        )
        line, name = int(pairs["line"].min()), sheet.arrival.file.name
        work.note(remark(rule, name, message, sheet=sheet.part.sheet, line=line), [sheet.arrival])


def find_copies(work: Comparison, standing: list[Holding]) -> None:
    """Set each sheet against the stored records that stay, and against the sheets before it."""
    sheets = [sheet for sheet in work.sheets if sheet.part.extent.can_repeat]
    # Of two new files, the one with the longer name is taken for the copy.
    sheets.sort(key=lambda sheet: (sheet.arrival.earlier is None, len(sheet.arrival.file.name)))
    for place, sheet in enumerate(sheets):
        held = [each for each in standing if each.kind == sheet.part.kind]
        near = list(filter(sheet.may_share_rows, sheets[:place]))
        if (held or near) and len(pairs := _pairs(work, sheet, held, near)):
            _report_shared_rows(work, sheet, pairs)
