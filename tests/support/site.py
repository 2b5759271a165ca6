"""A user's working folder and database. All records that tests write are made up."""

import io
import json
import shutil
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pytest

from tagledger import seeds
from tagledger.cli.main import main
from tagledger.pipeline.store.database import Database

ROOT = Path(__file__).resolve().parents[2]
SEEDS = Path(seeds.__file__).parent
TAGLEDGER = [sys.executable, "-m", "tagledger"]


def public_data(name):
    """A file of the public data sets, which are kept beside the checkout."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"The public data set {name} is not beside this checkout.")
    return path


def text(block):
    return textwrap.dedent(block).strip() + "\n"


def analysis(method, name=None, **options):
    """An [[analysis]] block. It is named after its method unless told otherwise."""

    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(toml, value)) + "]"
        return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)

    lines = {"name": name or method, "method": method} | options
    return "[[analysis]]\n" + "".join(f"{key} = {toml(value)}\n" for key, value in lines.items())


@dataclass
class Finished:
    code: int
    out: str
    err: str


def tagledger(*arguments):
    """Run a command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as exit_:
        main([str(argument) for argument in arguments])
    return Finished(int(exit_.value.code or 0), out.getvalue(), err.getvalue())


class Site:
    def __init__(self, path, db):
        self.path, self.db = path, str(db)
        self.database = Database(self.db)

    def season(self, toml="", *, study="trial", season="2020", **files):
        """Write or amend a season folder. Each keyword is a CSV file, as text or as a frame."""
        folder = self.path / f"{study}-{season}"
        folder.mkdir(exist_ok=True)
        if toml or not (folder / "season.toml").exists():
            head = f'study = "{study}"\nseason = "{season}"\n'
            (folder / "season.toml").write_text(head + text(toml), "utf-8")
        for name, rows in files.items():
            content = text(rows) if isinstance(rows, str) else rows.to_csv(index=False)
            (folder / f"{name}.csv").write_text(content, "utf-8")
        return folder

    def seed(self, name):
        """A copy of a bundled season that a test may edit."""
        return Path(shutil.copytree(SEEDS / name, self.path / name))

    def cli(self, *arguments, code=0):
        finished = tagledger(*arguments, "--db", self.db)
        assert finished.code == code, finished.err + finished.out
        return finished

    def run(self, *arguments):
        return self.cli("run", *arguments)

    def refuse(self, *arguments):
        """Run a folder that must be refused, and return the errors that were stored."""
        self.cli("run", *arguments, code=1)
        return self.findings("error")

    def sql(self, query):
        return json.loads(self.cli("sql", query, "--format", "json").out)

    def column(self, query):
        return [next(iter(row.values())) for row in self.sql(query)]

    def count(self, source):
        return self.column(f"SELECT COUNT(*) FROM {source}")[0]

    def findings(self, severity=None):
        """The findings of the latest load."""
        rows = self.sql(
            "SELECT * FROM findings WHERE load_id = (SELECT MAX(load_id) FROM loads) "
            "ORDER BY file, COALESCE(line, 0), rule"
        )
        return [row for row in rows if severity in (None, row["severity"])]

    def estimates(self, analysis, season=None):
        rows = self.sql(f"SELECT * FROM estimates WHERE analysis = '{analysis}' ORDER BY position")
        return [row for row in rows if season in (None, row["season"])]

    def estimate(self, analysis, quantity=None, stratum="", season=None):
        """One row of `estimates`; by default the analysis's first quantity."""
        rows = self.estimates(analysis, season)
        quantity = quantity or rows[0]["quantity"]
        found = [row for row in rows if (row["quantity"], row["stratum"]) == (quantity, stratum)]
        assert len(found) == 1, (rows[0]["note"], [(r["quantity"], r["stratum"]) for r in rows])
        return found[0]

    def value(self, *arguments, **keywords):
        return self.estimate(*arguments, **keywords)["value"]

    def warnings(self, analysis):
        """The codes of an analysis's warnings."""
        return self.column(f"SELECT code FROM warnings WHERE analysis = '{analysis}'")

    def record_use(self, analysis, kind):
        """The amount of a kind of record, by what became of it."""
        rows = self.sql(f"SELECT * FROM record_use WHERE analysis = '{analysis}'")
        return {row["use"]: row["amount"] for row in rows if row["kind"] == kind}

    def versions(self):
        rows = self.sql("SELECT DISTINCT season, analysis, version FROM estimates")
        return {f"{row['season']}/{row['analysis']}": row["version"] for row in rows}


def places(findings):
    """Findings as (rule, line), which is what most tests compare."""
    return [(finding["rule"], finding["line"]) for finding in findings]


def is_near(row, truth):
    """Within three standard errors, so that a sound change of seed does not fail."""
    return abs(row["value"] - truth) < 3 * row["standard_error"]
