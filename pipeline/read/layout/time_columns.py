"""A column of times that no mapping names: it follows the date's column, or is headed "time"."""

import pyarrow.compute as pc

from tagledger.pipeline.read.cells.marks import shown
from tagledger.pipeline.read.cells.times import is_time
from tagledger.pipeline.read.formats.sheets import Sheet, header_key
from tagledger.pipeline.read.layout.headers import Layout
from tagledger.pipeline.read.layout.mapping import Source
from tagledger.schema.kinds import CAPTURES, FILE_KINDS

_SAMPLE_ROWS = 500


def _holds_times(sheet: Sheet, position: int, *, is_named: bool) -> bool:
    """Under the header "time", 0940 and 9.40 are times too."""
    block = next(iter(sheet.blocks()), None)
    cells = pc.unique(block.columns[position][:_SAMPLE_ROWS]).to_pylist() if block else []
    texts = [text for text in map(shown, cells) if any(map(str.isdigit, text))]
    return 2 * sum(is_time(text, bare=is_named) for text in texts) > len(texts)


def _candidates(layout: Layout, dates: set[int], taken: set[int], is_only_date: bool) -> list[int]:
    mapping = layout.mapping
    refused = {*taken, *layout.others([pattern for pattern in mapping.ignore if pattern != "*"])}
    # Only a log needs its times enough to take them from among the columns that were dealt with.
    is_log = layout.kind == CAPTURES.name
    dealt_with = [] if is_log else layout.others([*mapping.keep, *mapping.ignore])
    return [
        i
        for i, header in enumerate(layout.header)
        if i not in refused and layout.header.count(header) == 1 and header
        if (i == max(dates) + 1 and i not in dealt_with)
        or (header_key(header) == "time" and is_only_date)
    ]


def add_time_columns(sheet: Sheet, layouts: list[Layout]) -> None:
    """Give each layout that lacks a source for its time of day the column that holds it."""
    taken = {i for layout in layouts for i in layout.used}
    timed = [
        (layout, span.time, dates)
        for layout in layouts
        if layout.kind in FILE_KINDS and not (layout.faults or layout.mapping.unpivot)
        for span in FILE_KINDS[layout.kind].spans
        if span.time in FILE_KINDS[layout.kind].by_name and (dates := layout.positions(span.first))
    ]
    is_only_date = len({max(dates) for _, _, dates in timed}) == 1
    for layout, name, dates in timed:
        if name in layout.sources or layout.mapping.merge:
            continue
        for position in _candidates(layout, dates, taken, is_only_date):
            header = layout.header[position]
            is_named = header_key(header) == "time"
            if _holds_times(sheet, position, is_named=is_named):
                layout.also_kept.update({position} & set(layout.kept()))
                layout.sources[name] = Source(column=header)
                layout.used.add(position)
                if not is_named:
                    message = (
                        f"'{header}' was read as the time of day. In a [[file]] block, set "
                        f'columns.{name} = "{header}" if that is right, or list it under ignore.'
                    )
                    sheet.remarks.append(("assumed_form", message, sheet.header_line))
                break
