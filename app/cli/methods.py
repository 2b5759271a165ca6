"""Commands that describe the methods."""

from typing import Annotated

import typer

from tagledger.pipeline.common.errors import UsageError


def methods(
    name: Annotated[str | None, typer.Argument(help="A method, for its whole page.")] = None,
) -> None:
    """List the methods and their options, or explain one."""
    from tagledger.cli.terminal import say
    from tagledger.method_pages import method_page, own_options
    from tagledger.pipeline.analyses.registry import MISSING, find_method, method_names, why_missing
    from tagledger.pipeline.common.text import suggestion

    if name is None:
        for known in method_names():
            say(known, "bold")
            method = find_method(known)
            say(f"  {why_missing(known, None) if method is MISSING else method.question}")
            say(f"  Options: {', '.join(own_options(known))}")
        say("\nFor formulae, every option and an example: tagledger methods NAME")
    elif find_method(name) is not MISSING:
        say(method_page(name))
    elif name in method_names():
        raise UsageError(why_missing(name, None))
    else:
        raise UsageError(f"'{name}' is not a method. {suggestion(name, method_names())}")
