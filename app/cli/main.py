"""The `tagledger` command: its subcommands, and how failures end it."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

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


def _group(help_text: str) -> typer.Typer:
    return typer.Typer(
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


app = _group("Keep tagging records in a database, and turn them into versioned estimates.")
for _command in (
    loading.run,
    loading.check,
    loading.ingest,
    loading.estimate,
    loading.demo,
    editing.add,
    editing.fix,
    editing.accept,
    serving.serve,
    serving.deploy,
    sql.sql,
    tag.tag,
    new.new,
    simulate.simulate,
    report_and_export.report,
    report_and_export.export,
    plot.plot,
    status.status,
    audit.history,
    audit.diff,
    audit.explain,
    audit.verify,
    audit.label,
    audit.retract,
    audit.rename,
    erase.erase,
    methods.methods,
    reproduce.reproduce,
):
    app.command()(_command)
app.command("try")(trying.try_)

db_commands = _group("Look after the database.")
db_commands.command()(db.upgrade)
db_commands.command()(db.backup)
app.add_typer(db_commands, name="db")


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
