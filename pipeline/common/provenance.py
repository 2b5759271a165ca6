"""Who did a piece of work, when, and with which software."""

import getpass
import hashlib
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import EntryPoint, entry_points, version
from importlib.util import find_spec
from pathlib import Path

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
def method_packages() -> dict[str, dict[str, EntryPoint]]:
    """For each method that installed packages offer, its entry points by "package version"."""
    found: dict[str, dict[str, EntryPoint]] = {}
    for each in entry_points(group="tagledger.methods"):
        package = f"{each.dist.name} {each.dist.version}" if each.dist else each.module
        found.setdefault(each.name, {})[package] = each
    return found


@cache
def software() -> str:
    """The versions that a figure depends on, as JSON. "method NAME" has that method's package."""
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    added = {f"method {name}": ", ".join(offers) for name, offers in method_packages().items()}
    return to_json(versions | added)


@cache
def build() -> str:
    """A digest of `software` and of our source, since installs from git share a version number."""
    specs = map(find_spec, ("tagledger", "tagledger.pipeline", "tagledger.schema"))
    folders = (Path(spec.origin).parent for spec in specs if spec and spec.origin)
    sources = hashlib.sha256(software().encode())
    for file in sorted({file for folder in folders for file in folder.rglob("*.py")}, key=str):
        sources.update(file.read_bytes())
    return sources.hexdigest()
