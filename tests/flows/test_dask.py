import json
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from types import SimpleNamespace

import psycopg
import pytest

from support.cluster import Cluster
from support.postgres import new_database
from support.processes import command, run_process, wait_for
from support.site import SEEDS, Site, analysis
from tagledger.flows.cluster import require_cluster
from tagledger.pipeline.common.errors import TagledgerError

pytestmark = pytest.mark.slow
FIGURES = (
    "SELECT study, season, analysis, quantity, stratum, value, standard_error, lower, upper, note "
    "FROM estimates"
)
NETS = SEEDS / "salmon-1978-selectivity"


@pytest.fixture(scope="module", autouse=True)
def _extra(needs):
    needs(find_spec("prefect_dask"), "the dask extra")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Shared, so tests leave its workers alive."""
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def empty_cluster(tmp_path):
    with Cluster(tmp_path / "cluster", 0) as cluster:
        yield cluster


@pytest.fixture
def closed_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def stored(site):
    figures = sorted(json.dumps(row) for row in site.sql(FIGURES))
    assert figures
    return figures, sorted(site.column("SELECT fingerprint FROM result"))


def resampled(site):
    """A season of analyses that differ only in their random draws."""
    blocks = [analysis("holt", f"draw-{n}", lengths=[60, 73], bin_cm=2, seed=n) for n in range(12)]
    return site.season("".join(blocks), mesh_catches=(NETS / "mesh_catches.csv").read_text())


def computed_here(tmp_path, *arguments):
    local = Site(tmp_path, tmp_path / "local.db")
    local.cli(*arguments)
    return stored(local)


@contextmanager
def held_run(site, cluster, prefect_server):
    """A run whose workers are all in mid-analysis, waiting on a table that the block holds."""
    site.cli("ingest", resampled(site))
    waiting = "SELECT COUNT(*) FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
    with psycopg.connect(site.db) as holder:
        holder.execute("LOCK TABLE mesh_catch_record")
        run = subprocess.Popen(
            command(site, "estimate", "--dask", cluster.address),
            env=os.environ | {"PREFECT_API_URL": prefect_server.url},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        try:
            everyone = (len(cluster.workers),)
            wait_for(lambda: holder.execute(waiting, ["mesh_catch_record"]).fetchone() == everyone)
            yield run
            holder.rollback()
            run.said = run.communicate(timeout=300)[1]
        finally:
            run.kill()
    assert "Traceback" not in run.said


def test_two_workers_match_one_process_and_no_password_shows(
    on_postgres, cluster, prefect_server, postgres_url, tmp_path
):
    options = ("--dask", cluster.address)
    finished = run_process(on_postgres, "demo", *options, PREFECT_API_URL=prefect_server.url)
    assert finished.returncode == 0, finished.stderr
    assert "Traceback" not in finished.stderr
    spread = stored(on_postgres)
    for worker in cluster.workers:
        assert "Finished in state Completed" in worker.log.read_text()

    (flow_run,) = on_postgres.column("SELECT flow_run_id FROM runs")
    mine = {"flow_runs": {"id": {"any_": [flow_run]}}}
    wait_for(lambda: "compute_batch" in json.dumps(prefect_server.find("task_runs", **mine)))
    seen = [prefect_server.find(what, **mine) for what in ("flow_runs", "task_runs", "artifacts")]
    seen += [prefect_server.find("logs", logs={"flow_run_id": {"any_": [flow_run]}})]
    seen += [cluster.logs(), finished.stdout, finished.stderr, on_postgres.sql("SELECT * FROM run")]
    assert (on_postgres.database.url.password or "no password") not in json.dumps(seen)
    assert not list(cluster.folder.rglob("prefect.db"))

    with new_database(postgres_url) as url:
        local = Site(tmp_path, url)
        local.cli("demo")
        assert spread == stored(local)


def test_sqlite_serves_workers_on_this_machine(cluster, prefect_server, tmp_path):
    site = Site(tmp_path, tmp_path / "new" / "tags.db")
    folder = resampled(site)
    options = ("--dask", cluster.address)
    finished = run_process(site, "run", folder, *options, PREFECT_API_URL=prefect_server.url)
    assert finished.returncode == 0, finished.stderr
    assert stored(site) == computed_here(tmp_path, "run", folder)
    errors = site.column("SELECT standard_error FROM estimates WHERE quantity = 'sigma'")
    assert len(set(errors)) == 12
    assert not list(tmp_path.rglob("*.beacon-*"))


def test_a_run_survives_a_killed_worker(on_postgres, empty_cluster, prefect_server, tmp_path):
    killed, _ = empty_cluster.add_workers(2)
    with held_run(on_postgres, empty_cluster, prefect_server) as run:
        killed.kill()
    assert run.returncode == 0, run.said
    assert stored(on_postgres) == computed_here(tmp_path, "run", resampled(on_postgres))


def test_a_late_worker_takes_over_though_it_cannot_reach_prefect(
    on_postgres, empty_cluster, prefect_server, closed_port, tmp_path
):
    (first,) = empty_cluster.add_workers()
    cut_off = {"http_proxy": f"http://127.0.0.1:{closed_port}", "no_proxy": "", "NO_PROXY": ""}
    # Under its usual name the server is known to be local, and no proxy would be used.
    afar = SimpleNamespace(url=prefect_server.url.replace("127.0.0.1", "127.1"))
    with held_run(on_postgres, empty_cluster, afar) as run:
        (late,) = empty_cluster.add_workers(**cut_off)
        first.kill()
    assert run.returncode == 0, run.said
    assert stored(on_postgres) == computed_here(tmp_path, "run", resampled(on_postgres))
    assert "Finished in state" not in late.log.read_text()
    assert not list(empty_cluster.folder.rglob("prefect.db"))


@pytest.mark.parametrize(
    ("lost", "message"), [("worker", "lost all its workers"), ("scheduler", "stopped answering")]
)
def test_losing_the_cluster_stores_nothing(
    on_postgres, empty_cluster, prefect_server, lost, message
):
    (worker,) = empty_cluster.add_workers()
    with held_run(on_postgres, empty_cluster, prefect_server) as run:
        (worker if lost == "worker" else empty_cluster.scheduler).kill()
    assert run.returncode == 1
    assert message in run.said
    assert on_postgres.column("SELECT status FROM run") == ["interrupted"]
    assert on_postgres.count("estimates") == 0


def test_an_unreachable_scheduler_is_refused_before_anything_is_loaded(lite, closed_port):
    finished = run_process(lite, "run", NETS, "--dask", f"tcp://127.0.0.1:{closed_port}")
    assert finished.returncode == 1
    assert re.search(rf"scheduler.*tcp://127\.0\.0\.1:{closed_port}", finished.stderr)
    assert "Traceback" not in finished.stderr
    assert lite.count("loads") == 0


@pytest.mark.parametrize("address", ["127.0.0.1", "pigeon://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_wrong_usage(lite, address):
    assert "tcp://HOST:PORT" in lite.cli("run", NETS, "--dask", address, code=2).err


def test_a_missing_extra_is_named(lite, monkeypatch, closed_port):
    monkeypatch.setitem(sys.modules, "prefect_dask.client", None)
    assert '".[dask]"' in lite.cli("demo", "--dask", f"127.0.0.1:{closed_port}", code=1).err


def test_a_scheduler_without_workers_is_refused(lite, empty_cluster):
    assert "has no workers" in lite.cli("run", NETS, "--dask", empty_cluster.address, code=1).err


def test_each_unfit_worker_is_refused_with_its_reason(lite, empty_cluster, tmp_path):
    def start(name, file, text):
        path = tmp_path / name / file
        path.parent.mkdir(parents=True)
        path.write_text(text)
        empty_cluster.add_workers(PYTHONPATH=str(tmp_path / name))

    start("absent", "sitecustomize.py", "import sys; sys.modules['tagledger'] = None")
    start("older", "tagledger-0.0.1.dist-info/METADATA", "Name: tagledger\nVersion: 0.0.1\n")
    start("remote", "sitecustomize.py", "import socket; socket.gethostname = lambda: 'localhost.'")
    said = lite.cli("run", NETS, "--dask", empty_cluster.address, code=1).err
    assert "Cannot load tagledger" in said
    assert "tagledger 0.0.1" in said
    assert "SQLite serves only workers on the same machine" in said


def test_workers_must_find_the_same_database(on_postgres, empty_cluster, monkeypatch):
    url = on_postgres.database.url
    # A URL that leaves the database and the password to each machine's own environment.
    partial = f"postgresql://{url.username}@{url.host}:{url.port}"
    password = url.password or ""
    monkeypatch.setenv("PGDATABASE", url.database)
    monkeypatch.setenv("PGPASSWORD", password)
    empty_cluster.add_workers()
    require_cluster(empty_cluster.address, partial)

    empty_cluster.add_workers(PGDATABASE="postgres")
    empty_cluster.add_workers(PGDATABASE="no_such_database")
    with pytest.raises(TagledgerError) as refusal:
        require_cluster(empty_cluster.address, partial)
    assert "Finds another database" in str(refusal.value)
    assert "Cannot reach the database" in str(refusal.value)
    assert (password or "no password") not in str(refusal.value) + empty_cluster.logs()
