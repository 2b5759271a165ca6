"""Fisheries tagging records in a database, and versioned estimates from them.

The names in `__all__`, and those of `tagledger.estimators` and `tagledger.kit`, are public, as
are the flows of `tagledger.flows.inbox` and `tagledger.flows.season`. All else is internal.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

# Prefect reports usage unless told otherwise, and reads these settings when it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")

if TYPE_CHECKING:
    from tagledger import estimators, kit
    from tagledger.api import Ledger, RefusedError, open
    from tagledger.pipeline.common.errors import TagledgerError

__all__ = ["Ledger", "RefusedError", "TagledgerError", "estimators", "kit", "open"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line does not wait for pandas."""
    if name in ("estimators", "kit"):
        return importlib.import_module(f"tagledger.{name}")
    if name in __all__:
        return getattr(importlib.import_module("tagledger.api"), name)
    raise AttributeError(f"module 'tagledger' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
