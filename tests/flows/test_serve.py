import json
import re
import shutil
import signal
import socket
import sqlite3
from contextlib import closing
from itertools import pairwise

import httpx
import pytest

from support.cluster import Cluster
from support.processes import answered, run_process, wait_for
from support.service import RELEASES, assert_stops, deployment_of, good_season, returns, serving
from support.site import analysis
from tagledger.flows.server import free_port
from tagledger.flows.stopping import stop_children


@pytest.mark.slow
def test_scheduled_runs_take_new_and_corrected_seasons(on_postgres, prefect_server):
    site = on_postgres
    with serving(site, "--every", "2s", PREFECT_API_URL=prefect_server.url) as (inbox, log, serve):
        wait_for(lambda: "Nothing is new" in log())
        shutil.move(site.season(study="broken", recaptures="tag_code\n1"), inbox)
        folder = inbox / "trial"
        shutil.move(good_season(site, "trial"), folder)
        (folder / "~$recaptures.xlsx").write_text("lock")
        wait_for(lambda: site.versions() == {"2020/petersen": 1})
        (folder / "recaptures.csv").write_text(returns(100))
        wait_for(lambda: log().count("Stored 1 new result") == 2)
        serve.send_signal(signal.SIGINT)
        assert serve.wait(60) == 0

    assert site.versions() == {"2020/petersen": 2}
    assert site.value("petersen") == pytest.approx(948 * 421 / 100)
    assert site.column("SELECT rule FROM findings WHERE severity = 'error'") == ["unknown_tag"]
    assert log().count("broken-2020 was refused") == 1
    assert "Traceback" not in log()
    deployment = deployment_of(inbox, prefect_server)
    assert deployment["paused"]
    own = {"id": {"any_": [deployment["id"]]}}
    ticks = [r for r in prefect_server.find("flow_runs", deployments=own) if r["end_time"]]
    ticks = sorted((r for r in ticks if r["start_time"]), key=lambda run: run["start_time"])
    states = [run["state_type"] for run in ticks]
    assert "COMPLETED" not in states[states.index("FAILED") :]
    assert sum(run["auto_scheduled"] for run in ticks) >= 2
    assert all(a["end_time"] <= b["start_time"] for a, b in pairwise(ticks))
    seen = [prefect_server.find(what) for what in ("deployments", "flow_runs", "logs")]
    assert (site.database.url.password or "no password") not in json.dumps(seen) + log()


@pytest.mark.slow
def test_a_change_of_the_study_file_is_taken_up(lite, prefect_server):
    study, folder = lite.path / "inbox" / "trial", good_season(lite, "trial")
    study.mkdir(parents=True)
    (folder / "season.toml").write_text('season = "2020"')
    shutil.move(folder, study)
    shared = 'study = "trial"\n' + analysis("petersen")
    (study / "study.toml").write_text(shared)
    with serving(lite, "--every", "2s", PREFECT_API_URL=prefect_server.url) as (_, log, _):
        wait_for(lambda: "Stored 1 new result" in log())
        (study / "study.toml").write_text(shared + "survival = 0.5")
        wait_for(lambda: log().count("Stored 1 new result") == 2)
    assert lite.value("petersen") == pytest.approx(0.5 * 948 * 421 / 167)


@pytest.mark.slow
def test_its_own_server_avoids_a_busy_port_and_stops_with_it(lite, tmp_path):
    home = {"PREFECT_HOME": str(tmp_path / "home")}
    (tmp_path / "inbox").mkdir()
    shutil.move(good_season(lite, "trial"), tmp_path / "inbox")
    when = ("--cron", "0 6 1 1 *", "--timezone", "Europe/Oslo")
    with (
        socket.create_server(("127.0.0.1", 0)) as busy,
        serving(lite, *when, "--port", busy.getsockname()[1], **home) as (inbox, log, serve),
    ):
        assert "is busy" in log()
        address = re.search(r"http://127\.0\.0\.1:\d+", log())[0]
        assert "<html" in httpx.get(address, trust_env=False, follow_redirects=True).text
        second = run_process(lite, "serve", "--inbox", inbox, *when, **home)
        assert (second.returncode, "already takes" in second.stderr) == (1, True)
        wait_for(lambda: "Stored 1 new result" in log())
        assert assert_stops(serve, log)


@pytest.mark.slow
def test_a_stop_while_its_server_starts_leaves_no_server(lite, tmp_path):
    how = {"ready": "", "PREFECT_HOME": str(tmp_path / "home")}
    with serving(lite, "--every", "1h", "--port", free_port(), **how) as (_, log, serve):
        wait_for(lambda: (tmp_path / "home" / "tagledger-server.log").exists() and serve.children())
        assert assert_stops(serve, log, signal.SIGINT)
    assert "Ctrl-C" not in log()


@pytest.mark.slow
def test_a_stop_in_mid_run_ends_the_run_and_pauses_the_schedule(lite, prefect_server):
    (lite.path / "inbox").mkdir()
    shutil.move(good_season(lite, "trial"), lite.path / "inbox")
    when = ("--every", "1h", "--settle", "5m")
    with serving(lite, *when, PREFECT_API_URL=prefect_server.url) as (inbox, log, serve):
        of_ours = {"id": {"any_": [deployment_of(inbox, prefect_server)["id"]]}}
        running = {"state": {"type": {"any_": ["RUNNING"]}}}
        wait_for(lambda: prefect_server.find("flow_runs", deployments=of_ours, flow_runs=running))
        assert assert_stops(serve, log)
    deployment = deployment_of(inbox, prefect_server)
    assert deployment["paused"]
    runs = prefect_server.find("flow_runs", deployments={"id": {"any_": [deployment["id"]]}})
    assert {run["state_type"] for run in runs} - {"SCHEDULED"} == {"CRASHED"}


@pytest.mark.slow
def test_a_stop_does_not_wait_for_a_server_that_hangs(lite, tmp_path):
    home = {"PREFECT_HOME": str(tmp_path / "home")}
    with serving(lite, "--every", "1h", "--port", free_port(), **home) as (_, log, serve):
        server = next(child for child in serve.children() if "server" in child.cmdline())
        server.suspend()
        try:
            assert server in assert_stops(serve, log)
        finally:
            stop_children([server], 1)


@pytest.mark.slow
def test_scheduled_runs_can_estimate_on_a_cluster(on_postgres, prefect_server, tmp_path):
    site = on_postgres
    (site.path / "inbox").mkdir()
    shutil.move(good_season(site, "spread"), site.path / "inbox")
    with Cluster(tmp_path / "cluster", 1) as cluster:
        how = ("--every", "1h", "--dask", cluster.address)
        with serving(site, *how, PREFECT_API_URL=prefect_server.url) as (_, log, _):
            wait_for(lambda: "Stored 1 new result" in log())
    assert site.value("petersen") == pytest.approx(948 * 421 / 167)
    name = {"name": {"like_": "spread/2020/petersen"}}
    wait_for(lambda: prefect_server.find("task_runs", task_runs=name))


@pytest.mark.slow
def test_a_deployment_shows_as_ready_and_is_made_anew_when_deleted(lite, prefect_server):
    with serving(lite, "--every", "2s", PREFECT_API_URL=prefect_server.url) as (inbox, log, _):
        wait_for(lambda: deployment_of(inbox, prefect_server)["status"] == "READY", 60)
        first = deployment_of(inbox, prefect_server)["id"]
        answered(httpx.delete, f"{prefect_server.url}/deployments/{first}")
        wait_for(lambda: "made anew" in log(), 60)
        shutil.move(good_season(lite, "trial"), inbox)
        wait_for(lambda: "Stored 1 new result" in log(), 60)
        assert deployment_of(inbox, prefect_server)["id"] != first


@pytest.fixture
def tick(lite, prefect_server):
    """One run of the scheduled flow over the test's folder."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from tagledger.flows.inbox import take_inbox

    lite.cli("db", "upgrade")
    with temporary_settings({PREFECT_API_URL: prefect_server.url}):
        yield lambda: take_inbox(lite.db, lite.path, settle_seconds=0, return_state=True)


@pytest.mark.slow
def test_a_file_that_is_being_copied_waits(lite, tick):
    folder = good_season(lite, "trial")
    with (folder / "recaptures.csv").open("w") as copy:
        copy.write(returns(167)[:-2])
        copy.flush()
        tick()
        assert lite.count("loads") == 0
        copy.write("7\n")
    tick()
    assert lite.column("SELECT n_recaptured FROM recaptures") == [167]


@pytest.mark.slow
def test_a_scheduled_run_sees_a_change_in_a_source(lite, tick, monkeypatch):
    monkeypatch.setenv("TAGLEDGER_SOURCE_OLD", f"sqlite:///{lite.path}/old.db")
    lite.season('[[file]]\nsource = "old"\nname = "catches"')
    with closing(sqlite3.connect(lite.path / "old.db")) as old:
        old.executescript("CREATE TABLE catches AS SELECT '2020-05-03' caught_on, 40 weight_t")
        tick()
        assert tick().message == "Nothing is new."
        old.executescript("UPDATE catches SET weight_t = 45")
    assert tick().is_completed()
    assert lite.column("SELECT weight_t FROM catches") == [45]


@pytest.mark.slow
def test_returns_wait_for_releases_in_a_folder_that_sorts_later(lite, tick):
    lite.season(season="a", recaptures="tag_code,recaptured_on\nX1,2021-01-01")
    lite.season(season="b", releases="tag_code,released_on\nX1,2020-01-01")
    assert tick().is_completed()
    assert lite.count("recaptures") == 1


@pytest.mark.slow
def test_two_folders_of_one_season_are_refused_once(lite, tick):
    copy = shutil.copytree(good_season(lite, "trial"), lite.path / "corrected")
    (lite.path / "forgotten").mkdir()
    (lite.path / "forgotten" / "releases.csv").write_text(RELEASES)
    assert [tick().is_failed(), tick().is_failed()] == [True, True]
    assert lite.count("loads") == 2
    assert set(lite.column("SELECT rule FROM findings")) == {"rival_folders", "bad_settings"}
    assert lite.count("releases") == 0
    shutil.rmtree(copy)
    shutil.rmtree(lite.path / "forgotten")
    assert tick().is_completed()
    assert lite.versions() == {"2020/petersen": 1}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "one of --every"),
        (["--every", "10"], "with its unit"),
        (["--every", "0s"], "with its unit"),
        (["--cron", "daily"], "minute, hour"),
        (["--cron", "0 6 31 4 *"], "never fires"),
        (["--cron", "0 0 6 * * *"], "five fields"),
        (["--every", "1h", "--notify", "ring me"], "Address 1 of --notify"),
        (["--every", "1h", "--report", "figures.txt"], "ending .html"),
        (["--cron", "0 6 * * *", "--timezone", "Oslo"], "Europe/Oslo"),
    ],
)
def test_a_wrong_schedule_is_wrong_usage(lite, arguments, said):
    assert said in lite.cli("serve", "--inbox", lite.path, *arguments, code=2).err
