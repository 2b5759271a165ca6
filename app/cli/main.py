"""The `tagledger` command: its subcommands, and how failures end it."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tagledger.cli import (
    audit,
    code_pages,
    db,
    editing,
    erase,
    loading,
    methods,
    new,
    plot,
    report_and_export,
    reproduce,
    serving,
    simulate,
    sql,
    status,
    tag,
    trying,
)
from tagledger.flows.environment import use_own_home
from tagledger.pipeline.common.errors import TagledgerError, UsageError


class _ByJob(TyperGroup):
    """Typer groups commands only in Rich's panels, which would treat their help as markup."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job in _JOBS:
            own = (c for c in self.commands.values() if getattr(c, "rich_help_panel", "") == job)
            with formatter.section(job):
                formatter.write_dl([(f"{c.name:9}", c.get_short_help_str(200)) for c in own])


def _group(help_text: str, cls: type[TyperGroup] = TyperGroup) -> typer.Typer:
    return typer.Typer(
        cls=cls,
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


_DATABASE = "Look after the database"
_JOBS: dict[str, list[Callable[..., None]]] = {
    "Get started": [loading.demo, new.new, methods.methods, simulate.simulate, reproduce.reproduce],
    "Load and estimate": [
        loading.check,
        loading.run,
        loading.ingest,
        loading.estimate,
        trying.try_,
    ],
    "See the results": [report_and_export.report, plot.plot, sql.sql, report_and_export.export],
    "Run the tag office": [status.status, tag.tag, editing.add, editing.fix, editing.accept],
    "Trace a figure": [audit.label, audit.explain, audit.history, audit.diff, audit.verify],
    "Run on a schedule": [serving.serve, serving.deploy],
    _DATABASE: [audit.retract, audit.rename, erase.erase],
}
app = _group("Keep tagging records in a database, and turn them into versioned estimates.", _ByJob)
for _job, _commands in _JOBS.items():
    for _command in _commands:
        app.command(_command.__name__.removesuffix("_"), rich_help_panel=_job)(_command)

db_commands = _group("Upgrade the database, or back it up.")
db_commands.command()(db.upgrade)
db_commands.command()(db.backup)
app.add_typer(db_commands, name="db", rich_help_panel=_DATABASE)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"tagledger {version('tagledger')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when data is refused or work fails, and 2 on wrong usage."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=code_pages.NEAREST)
    use_own_home()
    # The fits have small matrices, on which threads only spin, and badly so on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for plugins reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Arrow's own allocator asks for huge pages, and clearing those is a tenth of a large load.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Imports and bulk loads make millions of objects that live on; sweeping them is wasted time.
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="tagledger")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(1) from None
    except (TagledgerError, OSError) as error:
        from tagledger.cli.terminal import tell

        tell(" ".join([f"Error: {error}", *getattr(error, "__notes__", ())]), "red")
        raise SystemExit(2 if isinstance(error, UsageError) else 1) from None
