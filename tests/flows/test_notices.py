"""What people hear from a service, at a real webhook."""

import shutil
import socket

import pytest

from support.processes import wait_for
from support.service import Webhook, good_season, returns, serving
from tagledger.flows.environment import home

pytestmark = pytest.mark.slow


def test_each_thing_is_told_once_through_a_dead_address_and_a_restart(lite, prefect_server):
    report = lite.path / "figures.html"
    with Webhook() as hook, socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        how = ("--every", "1s", "--report", report)
        how += ("--notify", f"json://127.0.0.1:{dead.getsockname()[1]}/s3cret")
        setting = {"PREFECT_API_URL": prefect_server.url, "TAGLEDGER_NOTIFY": hook.address}
        with serving(lite, *how, **setting) as (inbox, log, _):
            folder = inbox / "trial"
            shutil.move(good_season(lite, "trial"), folder)
            wait_for(lambda: hook.messages)
            assert "trial" in report.read_text("utf-8")

            hook.is_down = True
            (folder / "recaptures.csv").write_text(returns("many"))
            wait_for(lambda: "is still refused" in log())
            assert "Address 2 of --notify does not answer" in log()
            logs = "".join(path.read_text() for path in home().glob("tagledger-inbox-*.log"))
            assert "Traceback" not in logs
            assert "s3cret" not in log() + logs

        hook.is_down = False
        with serving(lite, *how, **setting) as (_, log, _):
            wait_for(lambda: len(hook.messages) == 2)
            (folder / "recaptures.csv").write_text(returns(100))
            wait_for(lambda: len(hook.messages) == 4)
            assert "+67%" in report.read_text("utf-8")
            wait_for(lambda: "Address 1 of --notify" in log())
            assert log().count("Address 1 of --notify") == 1

    version = "trial: 1 new version"
    assert hook.titles == [version, "trial was refused", "trial is no longer refused", version]
    refusal, change = hook.messages[1]["message"], hook.messages[3]["message"]
    assert refusal.startswith("recaptures.csv, line 2: ")
    assert "stock: 3,991.1 fish" in change
    assert "was 2,389.9 fish" in change
    assert "recaptures added: 1, in recaptures.csv" in change
    seen = [prefect_server.find(what) for what in ("deployments", "flow_runs", "logs")]
    assert "s3cret" not in str(seen)
