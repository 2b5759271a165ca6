"""Running one flow from the command line."""

import logging
import os
from typing import Any

from tagledger.flows import season
from tagledger.flows.server import prefect_api
from tagledger.flows.tasks import value_of


def quieten_console() -> None:
    """Prefect's log still reaches its server; the terminal is for tagledger's own messages."""
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        for handler in (*logging.getLogger().handlers, *logging.getLogger("prefect").handlers):
            if handler.name == "console":
                handler.setLevel(logging.CRITICAL)


def launch(name: str, **parameters: Any) -> Any:
    """Run a flow of `season` to its end, and return its value."""
    quieten_console()
    with prefect_api():
        return value_of(getattr(season, name)(**parameters, return_state=True))
