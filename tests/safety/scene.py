"""A made-up season, the points at which its run can be held, and the process that runs it."""

import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from support.site import Finished, analysis

N_TAGS, N_RETURNS, N_CAUGHT, SURVIVAL = 3_000, 40, 500, 0.8
TOML = analysis("cage_survival", "cage") + analysis("petersen", "stock", survival="cage")
_PATIENCE_SECONDS = 180


class Point(NamedTuple):
    """A statement, and a query that shows how far the held transaction has got."""

    pattern: str = ""
    probe: str = "SELECT COUNT(*) FROM release_record"


CREATING = Point("CREATE VIEW")
READING = Point("INSERT INTO analysis_definition")
STORING = Point("^SAVEPOINT")
LINKING = Point("INSERT INTO release_link")
ENDING_LOAD = Point("UPDATE load SET .*finished_at")
AFTER_LOAD = Point("FROM load_change")
WRITING_RESULTS = Point(r"INSERT INTO result \(", "SELECT COUNT(*) FROM result")
ENDING_RUN = Point("UPDATE run SET .*finished_at", "SELECT COUNT(*) FROM result")


def season(site, year=2020, n_tags=N_TAGS):
    def tags(count):
        return "".join(f"\n{year}-{number:06},{year}-05-01" for number in range(count))

    return site.season(
        TOML,
        season=str(year),
        survival_trials="trial,n_held,n_survived\na,100,80",
        releases="tag_code,released_on" + tags(n_tags),
        recaptures="tag_code,recaptured_on" + tags(N_RETURNS).replace("-05-01", "-06-01"),
        catches=f"caught_on,n_caught\n{year}-06-01,{N_CAUGHT}",
    )


def stored(site):
    """Releases, linked recaptures, catches and results, as a reader finds them."""
    sources = ("releases", "recaptures WHERE release_id IS NOT NULL", "catches", "results")
    return [site.count(source) for source in sources]


def statuses(site, log):
    return site.column(f"SELECT status FROM {log}s ORDER BY {log}_id")


def assert_whole(site, years=(2020,), n_tags=N_TAGS):
    """Each season is there exactly once, with a first version that can be recomputed."""
    assert stored(site) == [each * len(years) for each in (n_tags, N_RETURNS, 1, 2)]
    assert site.versions() == {f"{year}/{name}": 1 for year in years for name in ("cage", "stock")}
    for year in years:
        stock = site.value("stock", season=str(year))
        assert stock == pytest.approx(N_CAUGHT * n_tags * SURVIVAL / N_RETURNS)
    site.cli("verify")
    if site.database.file:
        with site.database.reading() as connection:
            assert connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"


class Child:
    """A command in a process of its own."""

    def __init__(self, site, point, *arguments):
        self.scratch = site.path / "scratch"
        self.scratch.mkdir(exist_ok=True)
        # Under a limit on file size, Python could leave cut-off bytecode behind: hence -B.
        script = [sys.executable, "-B", Path(__file__).with_name("held_command.py")]
        self.process = subprocess.Popen(
            [*script, *point, *arguments, "--db", site.db],
            env=os.environ | {"TMPDIR": str(self.scratch)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
        )

    def _news(self):
        assert select.select([self.process.stdout], [], [], _PATIENCE_SECONDS)[0], "It hangs."
        line = self.process.stdout.readline()
        assert line.startswith(b"{"), f"It never got there: {self.finish()}"
        return json.loads(line)

    def held(self):
        """Wait until it is held, and return the answer to the point's probe."""
        # PostgreSQL may take a moment to free the lock of a process that was killed just before.
        while "held" not in (news := self._news()):
            pass
        return news["held"]

    def is_waiting(self):
        return self._news() == {"waiting": True}

    def finish(self, file_size_limit=""):
        out, err = self.process.communicate(f"{file_size_limit}\n".encode(), _PATIENCE_SECONDS)
        return Finished(self.process.returncode, out.decode(), " ".join(err.decode().split()))

    def kill(self):
        self.process.kill()
        self.process.communicate()
        assert self.process.returncode == -signal.SIGKILL


def assert_failed_clearly(finished, *words):
    assert finished.code == 1, finished
    assert "Traceback" not in finished.err, finished.err
    for each in ("Error: ", "safe to run again", *words):
        assert each in finished.err, finished.err
