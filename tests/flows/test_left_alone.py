"""The manual's service under an ordinary account, with all that a year brings."""

import configparser
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

import psutil
import pytest

from support.accounts import COLLEAGUE, OWNER, as_account, needs_accounts
from support.postgres import Postgres, binaries, free_port
from support.processes import wait_for
from support.service import Webhook, assert_stops, good_season, returns
from support.site import ROOT, Site
from tagledger.flows.history import KEPT_QUIET
from tagledger.flows.stopping import stop_children

pytestmark = [pytest.mark.slow, needs_accounts]
# Between two measures. A file left open in each run would show, and so would runs that are kept.
N_TICKS = 40
SLOW_COPY = """
import sys
with open(sys.argv[1], "r+") as copy:
    copy.truncate()
    for line in sys.stdin:
        print(line, end="", file=copy, flush=True)
"""


@contextmanager
def service(root, database, hook, *more):
    """Start the manual's unit as its service manager would, with its folders under `root`."""
    manual = (
        (ROOT / "docs/reference/scheduling.md").read_text("utf-8").replace("/srv/tags", str(root))
    )
    unit_text, variables = re.findall(r"```ini\n(.*?)```", manual, re.DOTALL)
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(unit_text)
    setting = dict(line.split("=", 1) for line in variables.splitlines())
    assert setting.keys() >= {"TAGLEDGER_DB", "TAGLEDGER_NOTIFY"}
    setting |= {"TAGLEDGER_DB": database, "TAGLEDGER_NOTIFY": hook.address}
    (root / ".venv").symlink_to(Path(sys.executable).parents[1])
    (root / "inbox").mkdir()
    os.chown(root, OWNER, OWNER)
    root.chmod(0o755)
    started = [*shlex.split(unit["Service"]["ExecStart"]), "--port", free_port(), *more]
    with tempfile.NamedTemporaryFile() as output:
        process = psutil.Popen(
            as_account(OWNER, started),
            env={"PATH": os.defpath, "HOME": str(root), "DO_NOT_TRACK": "1"} | setting,
            cwd="/",
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        log = Path(output.name).read_text
        try:
            wait_for(lambda: "Nothing is new" in log() or process.poll() is not None)
            assert process.poll() is None
            yield process, log
        finally:
            stop_children([process], 60)
            print(log())


class Ticks:
    """Counts the runs by their log, which each writes anew, and measures between them."""

    def __init__(self, root, serve):
        self.home, self.serve, self.runs, self.measures = root / ".tagledger", serve, set(), []

    def _is_new(self):
        text = next(self.home.glob("tagledger-inbox-*.log")).read_text()
        return (first := text.partition("\n"))[1] and first[0] not in self.runs and first[0]

    def _measure(self):
        # The pages in use, since the log of SQLite's writes rises and falls.
        with closing(sqlite3.connect(f"file:{self.home}/prefect.db?mode=ro", uri=True)) as db:
            sizes = ("page_count", "freelist_count", "page_size")
            pages, free, size = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in sizes)
        rest = [p for p in self.home.rglob("*") if p.is_file() and "prefect.db" not in p.name]
        lasting = [self.serve, *self.serve.children()]
        return {
            "memory": sum(process.memory_info().rss for process in lasting) / 1e6,
            "disk": ((pages - free) * size + sum(p.stat().st_size for p in rest)) / 1e6,
            "files": sum(process.num_fds() for process in lasting),
        }

    def run_until(self, condition):
        def is_done():
            assert self.serve.poll() is None
            if run := self._is_new():
                self.runs.add(run)
            return condition()

        wait_for(is_done, 900, 0.05)

    def idle(self, count):
        last = len(self.runs) + count
        self.run_until(lambda: len(self.runs) >= last)

    def typical(self):
        measures = [self.idle(1) or self._measure() for _ in range(7)]
        return {name: median(each[name] for each in measures) for name in measures[0]}


@pytest.mark.skipif(binaries() is None, reason="PostgreSQL is not installed.")
def test_many_runs_of_drops_corrections_refusals_and_restarts(tmp_path):
    with (
        tempfile.TemporaryDirectory() as name,
        closing(Postgres()) as postgres,
        Webhook() as hook,
        service(Path(name), postgres.url, hook, "--every", "1s", "--settle", "0s") as (serve, log),
    ):
        root, due = Path(name), []
        site, ticks = Site(tmp_path, postgres.url), Ticks(root, serve)

        def hear(*titles):
            due.extend(titles)
            ticks.run_until(lambda: len(hook.messages) >= len(due))
            ticks.idle(3)
            assert hook.titles == due

        def drop_refuse_and_correct(study):
            folder, version = root / "inbox" / study, f"{study}: 1 new version"
            shutil.move(good_season(site, study), folder)
            hear(version)
            (folder / "recaptures.csv").write_text(returns(-5))
            hear(f"{study} was refused")
            (folder / "recaptures.csv").write_text(returns(100))
            hear(f"{study} is no longer refused", version)

        drop_refuse_and_correct("first")

        # A colleague's copy stalls at the end of a row, where the file shows no sign of it.
        catches = root / "inbox" / "first" / "catches.csv"
        os.chown(catches, COLLEAGUE, COLLEAGUE)
        copying = as_account(COLLEAGUE, [sys.executable, "-c", SLOW_COPY, catches])
        with subprocess.Popen(copying, stdin=subprocess.PIPE, text=True) as copy:
            print("caught_on,n_caught\n2020-04-01,300", file=copy.stdin, flush=True)
            ticks.run_until(lambda: "catches.csv is open for writing" in log())
            ticks.idle(4)
            print("2020-04-02,200", file=copy.stdin)
        hear("first: 1 new version")
        stocks = "SELECT value FROM estimate_history WHERE quantity = 'stock' ORDER BY version"
        assert site.column(stocks)[1:] == pytest.approx([948 * 4.21, 948 * 5])

        postgres.stop()
        try:
            due.append("A run failed")
            ticks.run_until(lambda: hook.titles == due)
        finally:
            postgres.start()
        hear("Runs work again")

        [server] = [child for child in serve.children() if "start" in child.cmdline()]
        server.kill()
        ticks.run_until(lambda: log().count("Prefect UI") == 2)
        drop_refuse_and_correct("second")

        ticks.idle(KEPT_QUIET)
        before = ticks.typical()
        ticks.idle(N_TICKS)
        after = ticks.typical()
        print(len(ticks.runs), "runs", before, after)
        assert after["memory"] < 1.05 * before["memory"]
        assert after["disk"] < before["disk"] + 0.15
        assert after["files"] <= before["files"] + 5
        assert hook.titles == due
        assert "second" in (root / "report.html").read_text("utf-8")
        assert postgres.password not in log() + str(hook.messages)
        assert_stops(serve, log)
