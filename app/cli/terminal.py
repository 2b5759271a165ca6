"""Printing. Results go to standard output; progress and findings to standard error."""

import logging
import re
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tagledger.pipeline import progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 5


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 100_000
    return console


def plain(value: object, style: str = "") -> Text:
    """Users' text as text: neither markup nor terminal escapes take effect."""
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value)), style=style)


def say(text: str = "", style: str = "") -> None:
    _console().print(plain(text, style), soft_wrap=True)


def tell(text: str = "", style: str = "") -> None:
    _console(stderr=True).print(plain(text, style), soft_wrap=True)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = ()
) -> None:
    """A table whose cells wrap rather than lose characters."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(plain(name), justify="right" if name in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(plain("" if cell is None else cell) for cell in row))
    console = _console()
    with console.capture() as capture:
        console.print(table)
    for line in capture.get().splitlines():
        print(line.rstrip())


class _Progress(logging.Handler):
    """A spinner on a terminal. In a log, a line only now and then, so quick work is silent."""

    def __init__(self) -> None:
        super().__init__()
        self.status = _console(stderr=True).status("") if sys.stderr.isatty() else None
        self.last_line_at = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if self.status is not None:
            self.status.update(plain(record.getMessage()))
        elif time.monotonic() - self.last_line_at > _QUIET_SECONDS:
            self.last_line_at = time.monotonic()
            tell(f"{record.getMessage()} ...")


@contextmanager
def showing_progress() -> Iterator[None]:
    handler = _Progress()
    progress.logger.addHandler(handler)
    progress.logger.setLevel(logging.INFO)
    progress.logger.propagate = False
    if handler.status is not None:
        handler.status.start()
    try:
        yield
    finally:
        if handler.status is not None:
            handler.status.stop()
        progress.logger.removeHandler(handler)
