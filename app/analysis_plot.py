"""An analysis as one picture, which says what it shows and where it comes from."""

import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.layout_engine import ConstrainedLayoutEngine

from tagledger.chosen_analysis import status
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import listing
from tagledger.report import plots
from tagledger.report.content import Entry
from tagledger.report.plots.canvas import Plot, in_order, label, styled
from tagledger.report.plots.intervals import of_quantity
from tagledger.report.plots.series import year_column
from tagledger.table_files import replacing

_FORMATS = ("png", "svg", "pdf")
_LINE_INCHES, _LINE_LETTERS = 0.12, 96


def _quantities(entries: Sequence[Entry]) -> list[str]:
    present = in_order(f.quantity for e in entries for f in e.result.figures if f.value is not None)
    return [
        name for name in in_order([*entries[-1].method.quantities, *present]) if name in present
    ]


def _usual(entries: Sequence[Entry], quantities: list[str], others: list[str]) -> list[str]:
    """The kinds of plot, with the one first that says most: the answer, over time if it can be."""
    terms = entries[-1].result.terms
    yearly = {term.quantity.name for term in terms if year_column(term.values)}
    shown = [name for name in quantities[: entries[-1].method.n_shown] if name in yearly]
    return in_order([*shown, *quantities[:1], *others, *quantities])


def _origin(entries: Sequence[Entry]) -> Iterator[str]:
    by_status: dict[str, list[str]] = {}
    for entry in entries:
        codes = in_order(each.code.replace("_", " ") for each in entry.result.warnings)
        codes = [code for code in codes if code not in status(entry).split(", ")]
        words = status(entry) + f" ({', '.join(codes)})" * bool(codes)
        version = entry.version
        by_status.setdefault(words, []).append(
            f"{version.address.season} version {version.version}"
        )
    yield f"Study {version.address.study}, analysis {version.address.analysis} ({version.method})."
    yield from (f"Season {', '.join(seasons)}: {words}." for words, seasons in by_status.items())


def _sign(plot: Plot, entries: Sequence[Entry]) -> None:
    """Below the plot, since a picture travels without its page."""
    paragraphs = (label(text, width=10_000) for text in (plot.caption, *_origin(entries)))
    lines = [line for text in paragraphs for line in textwrap.wrap(text, _LINE_LETTERS)]
    figure, room = plot.figure, _LINE_INCHES * len(lines) + 0.1
    figure.set_figheight(height := figure.get_figheight() + room)
    figure.text(0.01, 0.05 / height, "\n".join(lines), size=7, va="bottom", color="#444444")
    if shared := figure.get_supxlabel():
        figure.supxlabel(shared, y=room / height, fontsize=10)
        room += 0.2
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(rect=(0, room / height, 1, 1 - room / height))


def write_plot(entries: Sequence[Entry], out: Path, kind: str | None) -> list[str]:
    """Write one plot. Returns the kinds that the analysis has, the one that was drawn first."""
    ending = out.suffix.lower().lstrip(".")
    if ending not in _FORMATS:
        raise UsageError(f"End the name '{out}' with .png, .svg or .pdf.")
    with styled():
        quantities = _quantities(entries)
        drawn = list(plots.of_result(entries[0])) if len(entries) == 1 else []
        others = {plot.name: plot for plot in drawn if plot.name not in quantities}
        if not (kinds := _usual(entries, quantities, list(others))):
            raise TagledgerError(f"{entries[-1].version} has no figure to draw.")
        if kind is not None and kind not in kinds:
            more = " Give --season for the plots of one fit." * (len(entries) > 1)
            raise UsageError(f"There is no plot '{kind}'. Choose from {listing(kinds, 60)}.{more}")
        kind = kind or kinds[0]
        plot, *in_other_units = [others[kind]] if kind in others else of_quantity(entries, kind)
        if in_other_units:
            caption = f"{plot.caption} Figures in other units are not drawn."
            plot = Plot(plot.name, caption, plot.figure)
        _sign(plot, entries)
        with replacing(out) as scratch:
            scratch.write_bytes(plot.image(ending))
    return in_order([kind, *kinds])
