import re
import subprocess
import sys
import tomllib

import pytest
from typer.main import get_command

from support.postgres import free_port
from support.printed import findings_in
from support.site import ROOT, SEEDS, Site, analysis, tagledger
from tagledger.cli.main import app

CAPELIN = SEEDS / "capelin-1973"


def test_results_go_to_standard_output_and_findings_to_standard_error(lite):
    finished = lite.run(CAPELIN)
    assert "2,180,000  1,930,000 to 2,520,000  t" in finished.out
    assert "unknown_analysis" in finished.err
    assert "unknown_analysis" not in finished.out


def test_check_writes_nothing(site, tmp_path):
    first = site.season(releases="released_on,tag_code\n2020,1")
    second = site.season(season="2021", recaptures="tag_code\n1")
    site.cli("check", first, second, code=0)
    assert ("error", "unknown_tag", "recaptures.csv, line 2") in findings_in(
        site.cli("check", second, code=1).err
    )
    assert site.count("loads") == 0
    Site(tmp_path, tmp_path / "absent" / "new.db").cli("check", first)
    assert not (tmp_path / "absent").exists()


def test_the_database_is_the_flag_then_the_variable_then_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tagledger("db", "upgrade")
    monkeypatch.setenv("TAGLEDGER_DB", "variable.db")
    tagledger("db", "upgrade", "--db", "flag ?#%.db")
    assert sorted(path.name for path in tmp_path.glob("*.db")) == ["flag ?#%.db", "tagledger.db"]
    tagledger("db", "upgrade")
    assert (tmp_path / "variable.db").exists()
    assert tagledger("sql", "SELECT 1", "--db", "flag ?#%.db").code == 0


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["run", "nowhere"], 2, "not a folder"),
        (["run"], 2, "Missing argument"),
        (["run", "."], 1, "season.toml"),
        (["sql", "SELECT 1"], 1, "no tagledger database"),
        (["estimate"], 1, "no tagledger database"),
        (["sql", "SELECT 1", "--db", "notes.txt"], 1, "not a database"),
        (["run", CAPELIN, "--db", "notes.txt"], 1, "not a database"),
        (["run", CAPELIN, "--db", "."], 2, "Name a file"),
        (["run", CAPELIN, "--db", "mysql://127.0.0.1/x"], 2, "SQLite and PostgreSQL"),
        (["methods", "peterson"], 2, "petersen"),
    ],
)
def test_a_mistake_gets_a_message(tmp_path, monkeypatch, arguments, code, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("Not a database, and not to be harmed. " * 9)
    finished = tagledger(*arguments)
    assert finished.code == code
    assert words in finished.err
    assert (tmp_path / "notes.txt").read_text().startswith("Not a database")


@pytest.mark.parametrize(
    "url", ["me:hunter2@{}/x", "me@{}/x?password=hunter2", "me:a@hunter2@{}/x"]
)
def test_a_password_is_never_shown(url):
    finished = tagledger(
        "run", CAPELIN, "--db", "postgresql://" + url.format(f"127.0.0.1:{free_port()}")
    )
    assert finished.code in (1, 2)
    assert "hunter2" not in finished.err + finished.out


def test_users_text_stays_text(site):
    name = "[bold]x'); DROP TABLE study; --:smile:"
    trials = 'trial,n_held,n_survived,note\na,10,9,"\x1b[31m"'
    folder = site.season(analysis("cage_survival", name), survival_trials=trials)
    assert name in site.run(folder).out
    assert "\\x1b[31m" in site.cli("sql", "SELECT note FROM survival_trials").out


def test_sql_formats(site):
    query = "SELECT 'a,%s:b' AS x, NULL AS y, 1.5 AS x"
    assert site.cli("sql", query, "--format", "csv").out == 'x,y,x\n"a,%s:b",,1.5\n'
    assert site.sql(query) == [{"x": "a,%s:b", "y": None, "x_2": 1.5}]
    assert site.sql("SELECT * FROM estimates") == []
    assert "nowhere" in site.cli("sql", "SELECT * FROM nowhere", code=1).err


def test_a_plain_run_imports_no_prefect(tmp_path):
    script = (
        "import sys; from tagledger.runner import Runner;"
        f"Runner('t.db').run([{str(CAPELIN)!r}]); print('prefect' in sys.modules)"
    )
    finished = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert finished.stdout.strip() == b"False"


def test_every_package_is_listed_for_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join([package, *marker.parent.relative_to(ROOT / folder).parts])
        for package, folder in settings["package-dir"].items()
        for marker in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(settings["packages"])


def test_the_help_lists_every_command_once_under_a_job():
    listed = tagledger("--help").out.partition("Get started:")[2]
    assert sorted(re.findall(r"^  (\w+)", listed, re.M)) == sorted(get_command(app).commands)
    assert re.search(r"^Run on a schedule:\n  serve", listed, re.M)
