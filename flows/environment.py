"""Where Prefect keeps our history, and how it reaches this machine. It does not import Prefect."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

LOOPBACK = ("127.0.0.1", "localhost", "::1")
# The arguments of Popen that keep a terminal's Ctrl-C from the child.
APART: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


def own_home() -> Path:
    return Path.home() / ".tagledger"


def home() -> Path:
    """The folder of our server's database, and of the logs and notes of a service."""
    path = Path(os.environ.get("PREFECT_HOME") or own_home()).expanduser()
    path.mkdir(parents=True, exist_ok=True)
    return path


def use_own_home() -> None:
    """Keep a command out of ~/.prefect, while a profile there still names the user's server."""
    if os.environ.get("PREFECT_HOME") or "prefect" in sys.modules:
        return
    # An account may have no home, and most commands need none.
    with suppress(RuntimeError, OSError):
        os.environ["PREFECT_HOME"] = str(own_home())
        if (profiles := Path.home() / ".prefect" / "profiles.toml").is_file():
            os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles))


def bypass_proxy(url: str) -> None:
    """A server on this machine is reached directly, by this process and by its children."""
    from urllib.request import getproxies

    proxies, host = getproxies(), urlsplit(url).hostname
    direct = [name.strip() for name in proxies.pop("no", "").split(",") if name.strip()]
    if not proxies or host not in LOOPBACK or {host, "*"} & set(direct):
        return
    # Windows and macOS ignore the system's proxies once the environment names any.
    for scheme, proxy in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", proxy)
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join([*direct, str(host)])


def needs_prefect(asked: bool, dask: str | None) -> bool:
    return asked or bool(dask or os.environ.get("PREFECT_API_URL"))
