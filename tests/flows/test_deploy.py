"""The manual's deployment, on a real server with a process worker and PostgreSQL."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import pytest
import yaml

from support.processes import answered, wait_for
from support.service import Webhook, good_season, returns
from support.site import ROOT
from tagledger.flows.server import free_port
from tagledger.flows.stopping import stop_children


class Institute:
    """A Prefect server with its own defaults and a password, and the commands of its users."""

    def __init__(self, root):
        self.root, self.processes, self.port = root, [], free_port()
        self.url = f"http://127.0.0.1:{self.port}/api"
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PREFECT_HOME": str(root / "prefect"),
            "PREFECT_API_URL": self.url,
            "PREFECT_API_AUTH_STRING": "desk:open",
            "PREFECT_SERVER_API_AUTH_STRING": "desk:open",
            "PREFECT_WORKER_QUERY_SECONDS": "1",
        }

    def start(self, line, **more):
        with (self.root / "processes.log").open("a") as log:
            how = {"env": self.environment | more, "cwd": self.root, "stdout": log, "stderr": log}
            self.processes.append(psutil.Popen(shlex.split(line), **how))

    def do(self, line, code=0, **more):
        how = {"env": self.environment | more, "cwd": self.root, "text": True}
        done = subprocess.run(shlex.split(line), capture_output=True, timeout=300, **how)
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def post(self, path, **body):
        return answered(httpx.post, f"{self.url}/{path}", json=body, auth=("desk", "open"))

    def is_up(self):
        try:
            return self.post("flows/filter").is_success
        except httpx.TransportError:
            return False

    def run(self, deployment, **parameters):
        run = self.post(f"deployments/{deployment['id']}/create_flow_run", parameters=parameters)
        assert run.is_success, run.text
        ended = {"id": {"any_": [run.json()["id"]]}}
        ended["state"] = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
        [run] = wait_for(lambda: self.post("flow_runs/filter", flow_runs=ended).json(), pause=1)
        return run["state"]["type"], run["state"]["message"]


@pytest.fixture
def institute(tmp_path):
    it = Institute(tmp_path)
    it.start(f"prefect server start --host 127.0.0.1 --port {it.port} --no-ui --analytics-off")
    try:
        wait_for(it.is_up)
        yield it
    finally:
        for process in reversed(it.processes):
            stop_children([process, *process.children(recursive=True)], 5)
        print((tmp_path / "processes.log").read_text())


@pytest.mark.slow
def test_the_manual_leads_to_estimates_a_report_one_message_and_no_password(on_postgres, institute):
    site, root = on_postgres, institute.root
    manual = (
        (ROOT / "docs/reference/deployment.md").read_text("utf-8").replace("/srv/tags", str(root))
    )
    make_pool, deploy, start_worker = re.search(r"```sh\n(.*?)\n```", manual, re.S)[1].splitlines()
    deploy = deploy.replace("--every 10m", "--cron '0 6 1 1 *' --settle 0s")
    (root / "inbox").mkdir()
    shutil.move(good_season(site, "trial"), root / "inbox" / "trial")
    shutil.move(good_season(site, "broken"), root / "inbox" / "broken")
    (root / "inbox" / "broken" / "recaptures.csv").write_text(returns("many"))

    institute.do(make_pool)
    refused = institute.do(deploy, 1, PREFECT_API_AUTH_STRING="desk:wrong")
    assert "PREFECT_API_AUTH_STRING" in refused.stderr
    institute.do(deploy, TAGLEDGER_DB=site.db)
    printed = institute.do(f"{deploy} --yaml --name twin", TAGLEDGER_DB=site.db).stdout
    (root / "prefect.yaml").write_text(printed)
    institute.do("prefect --no-prompt deploy --all")
    ours, twin = institute.post("deployments/filter", sort="NAME_ASC").json()
    for key in ("entrypoint", "parameters", "enforce_parameter_schema", "pull_steps"):
        assert ours[key] == twin[key]
    for key in ("job_variables", "work_pool_name", "concurrency_options", "description"):
        assert ours[key] == twin[key]
    assert ours["schedules"][0]["schedule"] == twin["schedules"][0]["schedule"]
    fields = ours["parameter_openapi_schema"]["properties"]
    assert fields == twin["parameter_openapi_schema"]["properties"]
    assert all(field["description"] for field in fields.values())
    asked = f"deployments/{ours['id']}/create_flow_run"
    assert institute.post(asked, parameters={"database": site.db}).is_client_error

    with Webhook() as hook:
        institute.start(start_worker, TAGLEDGER_DB=site.db, TAGLEDGER_NOTIFY=hook.address)
        state, message = institute.run(ours)
        assert (state, message[:34]) == ("FAILED", "Loaded trial. Stored 1 new result.")
        assert "trial" in (root / "report.html").read_text("utf-8")
        assert institute.run(twin, study="trial") == ("COMPLETED", "Nothing is new.")
        assert "is still refused" in institute.run(twin)[1]
    assert hook.titles == ["broken was refused", "trial: 1 new version"]
    assert site.value("petersen") == pytest.approx(948 * 421 / 167)

    def events():
        found = institute.post("events/filter", filter={"event": {"prefix": ["tagledger."]}})
        return {each["event"]: each for each in found.json()["events"]}, found.json()["total"]

    wait_for(lambda: events()[1] >= 2)
    named, n_events = events()
    assert n_events == 2
    assert named["tagledger.folder.refused"]["resource"]["tagledger.study"] == "broken"
    assert named["tagledger.analysis.new-version"]["payload"]["version"] == 1
    tasks = institute.post("task_runs/filter", task_runs={"name": {"like_": "load "}}).json()
    assert {(task["name"], task["state_type"], task["run_count"]) for task in tasks} == {
        ("load broken", "FAILED", 1),
        ("load trial", "COMPLETED", 1),
    }
    kept = [*(root / "prefect").rglob("*"), root / "processes.log", root / "prefect.yaml"]
    stored = b"".join(path.read_bytes() for path in kept if path.is_file())
    assert b"broken was refused" in stored
    assert site.database.url.password.encode() not in stored
    assert b"s3cret" not in stored


@pytest.fixture
def connected(prefect_server):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: prefect_server.url}):
        yield prefect_server


@pytest.mark.slow
def test_secrets_come_from_blocks_and_one_study_runs_alone(on_postgres, connected):
    from prefect.blocks.system import Secret

    from tagledger.flows.inbox import take_inbox
    from tagledger.flows.season import estimate, ingest

    site = on_postgres
    ingest(site.db, good_season(site, "other"))
    good_season(site, "chosen")
    good_season(site, "later")
    Secret(value=site.db).save("tags-database", overwrite=True)
    how = {"settle_seconds": 0, "study": "chosen", "return_state": True}
    assert "no Secret block" in take_inbox(None, site.path, database_block="none", **how).message
    assert "TAGLEDGER_DB" in take_inbox(None, site.path, **how).message
    with Webhook() as hook:
        Secret(value=hook.address).save("tags-notify", overwrite=True)
        take_inbox(
            None, site.path, database_block="tags-database", notify_block="tags-notify", **how
        )
    assert hook.titles == ["chosen: 1 new version"]
    assert sorted(site.column("SELECT study FROM seasons")) == ["chosen", "other"]
    assert set(site.column("SELECT study FROM estimates")) == {"chosen"}
    assert "No season */1999" in estimate(site.db, season="1999", return_state=True).message
    assert [address.study for address in estimate(site.db, season="2020").changed] == ["other"]
    seen = json.dumps([connected.find(what) for what in ("flow_runs", "task_runs", "logs")])
    assert site.database.url.password not in seen


def test_one_season_alone_brings_the_analyses_linked_to_it(lite):
    from tagledger.pipeline.analyses.estimation import estimate

    user = good_season(lite, "user")
    with (user / "season.toml").open("a") as settings:
        settings.write('\nsurvival = { analysis = "used/2020/petersen", quantity = "stock" }\n')
    lite.cli("ingest", good_season(lite, "used"), good_season(lite, "apart"), user)
    changed = estimate(lite.database, study="used").changed
    assert [address.study for address in changed] == ["used", "user"]
    assert [address.study for address in estimate(lite.database).changed] == ["apart"]


def test_the_yaml_holds_no_password(lite):
    lite.db = "postgresql://desk:s3cret@127.0.0.1/tags"
    said = lite.cli("deploy", "--inbox", lite.path, "--pool", "tags", "--every", "10m", "--yaml")
    [declared] = yaml.safe_load(said.out)["deployments"]
    assert declared["parameters"]["database"] == "postgresql://desk@127.0.0.1/tags"
    assert "s3cret" not in said.out + said.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "PREFECT_API_URL is not set"),
        (["--name", "a/b"], "cannot name a deployment"),
        (["--database-block", "postgresql://desk:s3cret@127.0.0.1/tags"], "a block's name"),
    ],
)
def test_wrong_usage_is_explained(lite, arguments, said):
    error = lite.cli("deploy", "--inbox", lite.path, "--pool", "tags", *arguments, code=2).err
    assert said in error
    assert "s3cret" not in error
