"""Timing whole commands, and keeping the figures that `make docs` puts in the manual."""

import json
import os
import platform
import sqlite3
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import pytest

HERE = Path(__file__).resolve().parent
TAGLEDGER = [sys.executable, "-m", "tagledger"]


@contextmanager
def needing_public_data() -> Iterator[None]:
    """The tests' readers skip where a public data set is absent. A benchmark says so and ends."""
    try:
        yield
    except pytest.skip.Exception as reason:
        print(f"Not measured: {reason}")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def timed(*command: object, **environment: str) -> Cost:
    """The wall time and peak resident memory of one process, which must succeed."""
    # As for a user: compiled modules are cached, and no Prefect server is configured.
    unset = ("PYTHONDONTWRITEBYTECODE", "PREFECT_API_URL")
    env = {name: value for name, value in os.environ.items() if name not in unset} | environment
    os.sync()
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode())
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def typical(costs: list[Cost]) -> Cost:
    return Cost(median(c.seconds for c in costs), max(c.megabytes for c in costs))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    # Shared machines vary severalfold, so each set of figures comes with a yardstick.
    loop = min(timeit.repeat("for _ in range(10**7): pass", number=1, repeat=5))
    model = models[0] if models else platform.machine()
    return (
        f"{os.cpu_count()} cores of {model}, {memory:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
        f" (ten million empty Python loops take {loop:.2f} s)"
    )


class Sheet:
    """The figures of one benchmark. A target is printed beside each, and is not kept."""

    def __init__(self, name: str) -> None:
        self.path = HERE / "results" / "speed" / f"{name}.json"
        self.machine, self.rows = _machine(), []

    def add(self, work: str, measured: str, target: str, met: bool) -> None:
        self.rows.append({"work": work, "measured": measured})
        print(f"{'met ' if met else 'MISS'} {work}: {measured} ({target})", flush=True)

    def save(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        content = {"machine": self.machine, "rows": self.rows}
        self.path.write_text(json.dumps(content, indent=1) + "\n", "utf-8")
