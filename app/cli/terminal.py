"""Printing. Results go to standard output; progress and findings to standard error."""

import logging
import re
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from itertools import zip_longest
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from tagledger.cli.code_pages import as_printed
from tagledger.pipeline.common import progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 5
_MOST_CELLS_WRAPPED = 2_000
# Calls of `say`, `tell` and `print_table`, each as its name and its arguments.
Printout = list[tuple[Any, ...]]
_printout: ContextVar[Printout | None] = ContextVar("printout", default=None)


@contextmanager
def recording() -> Iterator[Printout]:
    """Collect what would be printed, so that `play` can print it on any terminal."""
    printout: Printout = []
    token = _printout.set(printout)
    try:
        yield printout
    finally:
        _printout.reset(token)


def _is_recorded(*call: object) -> bool:
    if (printout := _printout.get()) is not None:
        printout.append(call)
    return printout is not None


def play(printout: Printout) -> None:
    printers: dict[str, Any] = {"say": say, "tell": tell, "table": print_table}
    for name, *arguments in printout:
        printers[name](*arguments)


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 100_000
    return console


def _escaped(value: object) -> str:
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value))


def plain(value: object, style: str = "") -> Text:
    """Users' text as text: neither markup nor terminal escapes take effect."""
    return Text(_escaped(value), style=style)


def say(text: str = "", style: str = "") -> None:
    if not _is_recorded("say", text, style):
        _console().print(plain(text, style), soft_wrap=True)


def tell(text: str = "", style: str = "") -> None:
    if not _is_recorded("tell", text, style):
        _console(stderr=True).print(plain(text, style), soft_wrap=True)


def _aligned(rows: list[list[str]], right: list[bool]) -> list[str]:
    """The lines of a table in which no cell is wrapped. The first row is its header."""
    cells = [[cell.expandtabs().split("\n") for cell in row] for row in rows]
    columns = zip(*cells, strict=True)
    widths = [max(cell_len(line) for cell in column for line in cell) for column in columns]
    lines = []
    for row in cells:
        for parts in zip_longest(*row, fillvalue=""):
            gaps = (" " * (width - cell_len(p)) for p, width in zip(parts, widths, strict=True))
            padded = zip(parts, gaps, right, strict=True)
            lines.append("  ".join(gap + p if r else p + gap for p, gap, r in padded).rstrip())
        if row is cells[0]:
            lines.append("─" * (sum(widths) + 2 * (len(widths) - 1)))
    return lines


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = ()
) -> None:
    """A table whose cells wrap, on a terminal, rather than lose characters."""
    texts = [[_escaped("" if cell is None else cell) for cell in row] for row in [header, *rows]]
    if _is_recorded("table", texts[0], texts[1:], list(right)):
        return
    texts = [[as_printed(text, sys.stdout) for text in row] for row in texts]
    on_right = [name in right for name in header]
    console = _console()
    # Wrapping takes a third of a millisecond a cell, which a long table cannot afford.
    if not console.is_terminal or len(texts) * len(header) > _MOST_CELLS_WRAPPED:
        print("\n".join(_aligned(texts, on_right)))
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_right in zip(texts[0], on_right, strict=True):
        table.add_column(Text(name), justify="right" if is_right else "left", overflow="fold")
    for row in texts[1:]:
        table.add_row(*map(Text, row))
    console.print(table)


class _Progress(logging.Handler):
    """One line on a terminal. In a log, lines ever further apart, so quick work is silent."""

    def __init__(self) -> None:
        super().__init__()
        self.started_at, self.quiet_seconds = time.monotonic(), float(_QUIET_SECONDS)
        self.line: Live | None = None
        self.message, console = "", _console(stderr=True)
        if sys.stderr.isatty() and console.is_interactive:
            self.spinner = Spinner("line" if console.options.ascii_only else "dots")
            self.line = Live(
                console=console,
                get_renderable=self._text,
                refresh_per_second=10,
                transient=True,
                # Otherwise results that are meant for a pipe would go to the terminal.
                redirect_stdout=sys.stdout.isatty(),
            )

    def _text(self) -> Text:
        text = plain(f"{self.spinner.render(time.monotonic())} {self.message}")
        text.no_wrap, text.overflow = True, "crop"
        return text

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            tell(record.getMessage(), "yellow")
            return
        self.message = " ".join(record.getMessage().split())
        elapsed = time.monotonic() - self.started_at
        if self.line is None and elapsed > self.quiet_seconds:
            self.quiet_seconds = 3 * elapsed
            tell(f"{self.message} ...")


@contextmanager
def showing_progress() -> Iterator[None]:
    handler = _Progress()
    progress.logger.addHandler(handler)
    progress.logger.setLevel(logging.INFO)
    progress.logger.propagate = False
    try:
        with handler.line or nullcontext():
            yield
    finally:
        progress.logger.removeHandler(handler)
