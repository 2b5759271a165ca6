"""The `erase` command."""

from typing import Annotated

import typer

from tagledger.cli.options import Db

_OUT_OF_REACH = (
    "Erasing cannot reach your own sheets, the backups of the database, or exports, reports, "
    "letters and messages made earlier. Remove it from those yourself."
)
_HINDERED = (
    "The rows are erased, but the database's free space may still hold the text, since another "
    "connection is reading or the tables are another role's. Close other connections, and erase "
    "it again as the tables' owner."
)


def erase(
    text: Annotated[str, typer.Argument(help="A person's name, phone number or address.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do it. It cannot be undone.")] = False,
    db: Db = None,
) -> None:
    """Remove a person's details for good. Without --yes, show what would go.

    The other private cells of the same rows go too, and later loads leave the text out.
    """
    from tagledger.cli.terminal import say, showing_progress
    from tagledger.pipeline.common.errors import TagledgerError
    from tagledger.pipeline.common.text import plural
    from tagledger.pipeline.steps import erasing
    from tagledger.pipeline.store.database import Database

    with showing_progress():
        found = erasing.erase(Database(db), text, for_good=yes)
    if found.erased or found.files:
        say("Erased from:" if yes else "It would be erased from:")
    else:
        say("No private cell, kept column, note or finding has this text as whole words.")
    for place, count in found.erased.items():
        example = "" if yes else f", such as {found.examples[place][:200]}"
        say(f"  {place}: {plural(count, 'row')}{example}")
    for path, count in found.files.items():
        say(f"  {path}: {plural(count, 'row')}")
    if found.remaining:
        say("It stays in these names, codes or settings, on which figures may rest:", "yellow")
    for place, count in found.remaining.items():
        say(f"  {place}: {plural(count, 'row')}", "yellow")
    if yes:
        say(f"This is erasure {found.number}. Later loads will leave the text out.")
    else:
        say("Nothing was changed. To erase it for good, add --yes.")
    say(_OUT_OF_REACH)
    if faults := [*found.failures, *[_HINDERED] * (not found.is_space_cleared)]:
        raise TagledgerError("\n".join(faults))
