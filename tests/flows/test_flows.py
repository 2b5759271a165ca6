import json
import socket
import sqlite3
import subprocess
from contextlib import closing

import pytest

from support.processes import command, run_process, wait_for
from support.site import SEEDS, Site

pytestmark = pytest.mark.slow
CAPELIN = SEEDS / "capelin-1975"
FIGURES = "SELECT analysis, quantity, stratum, value, lower, upper FROM estimates ORDER BY 1, 2, 3"


def test_without_a_server_the_flow_starts_one_and_ends_quietly(lite, tmp_path):
    plain = Site(tmp_path, tmp_path / "plain.db")
    expected = plain.run(CAPELIN)
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        dead = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        setting = {"HOME": str(tmp_path), "PREFECT_HOME": "", "no_proxy": "", "NO_PROXY": ""}
        finished = run_process(lite, "run", CAPELIN, "--prefect", http_proxy=dead, **setting)
    assert (tmp_path / ".tagledger" / "prefect.db").exists()
    assert not (tmp_path / ".prefect").exists()
    assert (finished.returncode, finished.stdout) == (0, expected.out)
    said = [line for line in finished.stderr.splitlines() if not line.endswith(" ...")]
    assert said == expected.err.replace(plain.db, lite.db).splitlines()
    assert lite.sql(FIGURES) == plain.sql(FIGURES)
    assert lite.column("SELECT flow_run_id FROM runs") != [None]


def test_the_server_sees_tasks_artifacts_and_failures_but_no_password(on_postgres, prefect_server):
    # Other tests use the same server, so this name must be in none of them.
    bad = on_postgres.season(study="faulty", recaptures="tag_code\n1")
    finished = run_process(on_postgres, "run", CAPELIN, bad, PREFECT_API_URL=prefect_server.url)
    assert finished.returncode == 1, finished.stderr
    assert "1,140,000" in finished.stdout
    assert "Traceback" not in finished.stderr

    states = {run["name"]: run["state_type"] for run in prefect_server.find("flow_runs")}
    assert (states["ingest capelin-1975"], states["ingest faulty-2020"]) == ("COMPLETED", "FAILED")
    names = ["load faulty-2020", "analysis barents-capelin/1975/stock-group-1"]
    # A task's states reach the server one by one, and after the flow has ended.
    ended = {"name": {"any_": names}, "state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}

    def run_counts():
        runs = prefect_server.find("task_runs", task_runs=ended)
        return {name: [run["run_count"] for run in runs if run["name"] == name] for name in names}

    wait_for(lambda: all(run_counts().values()))
    assert run_counts()["load faulty-2020"] == [1]
    artifacts = json.dumps(prefect_server.find("artifacts"))
    keys = {artifact["key"] for artifact in prefect_server.find("artifacts")}
    assert keys >= {"findings-faulty", "estimates-barents-capelin"}
    assert "unknown_tag" in artifacts
    assert "stock-group-1" in artifacts
    seen = json.dumps([prefect_server.find(what) for what in ("flow_runs", "task_runs", "logs")])
    assert (on_postgres.database.url.password or "no password") not in seen + artifacts


def test_a_locked_database_is_retried(lite, prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server.url)
    folder = lite.season(study="locked", catches="caught_on,weight_t\n2020,1")
    with closing(sqlite3.connect(lite.db, isolation_level=None)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        with subprocess.Popen(command(lite, "ingest", folder)) as process:
            wait_for(
                lambda: "Retry 1/" in json.dumps(prefect_server.find("logs", sort="TIMESTAMP_DESC"))
            )
            other_program.execute("ROLLBACK")
    assert process.returncode == 0
    assert lite.count("catches") == 1
