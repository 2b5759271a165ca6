"""Who did a piece of work, when, and with which software."""

import getpass
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

from tagledger.pipeline.common.text import to_json

_LIBRARIES = ("tagledger", "numpy", "scipy", "pandas", "pyarrow", "sqlalchemy")


def now() -> datetime:
    return datetime.now(UTC)


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


@cache
def software() -> str:
    """The versions that a figure depends on, as JSON."""
    return to_json({"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES})
