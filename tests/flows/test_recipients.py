"""What each recipient hears, at a real mail server and a real webhook."""

import email
import json
import socketserver
import threading
from collections import defaultdict

import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from support.service import Webhook, good_season
from tagledger.flows.aftermath import after_loading, after_run, server_is_away
from tagledger.flows.notes import Trouble
from tagledger.flows.recipients import check_addresses
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.database import Database

pytestmark = pytest.mark.slow


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            verb, answer = line[:4].upper(), b"250 ok"
            if verb == b"MAIL":
                names = []
            elif verb == b"RCPT":
                if (name := line.decode().split("<")[1].split("@")[0]) in self.server.gone:
                    answer = b"550 unknown"
                else:
                    names.append(name)
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                mail = email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n")))
                for name in names:
                    self.server.titles[name].append(mail["Subject"].removeprefix("tagledger: "))
            self.wfile.write(answer + b"\r\n")


@pytest.fixture
def mail():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Mail) as server:
        server.gone, server.titles = {"gone"}, defaultdict(list)
        port = server.server_address[1]
        server.address = f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=tags@example.org&"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def refused(name, body="Line 2 is wrong."):
    return Trouble(f"refused {name}", f"{name} was refused", body, body, f"{name} is mended")


def run(site, address, *troubles, failure=None, part=""):
    """One run, which shares nothing with the last but the database. Returns its log."""
    log, database = [], Database(site.db)
    how = {"inbox": site.path / "inbox", "failure": failure, "tell": log.append}
    after_run(database, check_addresses(address.split()), None, troubles=troubles, part=part, **how)
    return " ".join(log)


def test_one_who_has_left_affects_no_other(site, mail):
    address = f"{mail.address}to=desk@example.org,gone@example.org&cc=lab@example.org"
    assert "Recipient 2 of address 1" in run(site, address, refused("a"))
    run(site, address, refused("a"))
    run(site, address, refused("a"), refused("b"))
    run(site, f"{mail.address}to=lab@example.org,desk@example.org", refused("b"))
    due = ["a was refused", "b was refused", "a is mended"]
    assert mail.titles == {"desk": due, "lab": due}
    mail.gone.clear()
    run(site, address, refused("b"))
    assert mail.titles == {"desk": due, "lab": due, "gone": due}
    assert "example.org" not in str(site.sql("SELECT * FROM recipient"))


def test_messages_wait_through_a_new_password_and_a_run_that_tells_nobody(lite):
    with Webhook() as hook:
        hook.is_down = True
        run(lite, hook.address.replace("//", "//tags:old@"), refused("a"))
        hook.is_down = False
        run(lite, "", refused("b"))
        run(lite, hook.address.replace("//", "//tags:new@"), refused("b"))
    assert hook.titles == ["a was refused", "a is mended", "b was refused"]


def test_webhooks_that_differ_only_in_a_field_are_both_told(lite):
    with Webhook() as hook:
        for _ in range(2):
            run(lite, f"{hook.address}?:room=a {hook.address}?:room=b", refused("a"))
    assert [message["room"] for message in hook.messages] == ["a", "b"]


@pytest.mark.parametrize("most_bytes", [10**9, 2000, 700])
def test_a_long_message_is_cut_to_fit(lite, most_bytes):
    with Webhook() as hook:
        hook.most_bytes = most_bytes
        run(lite, hook.address, refused("a", "Line 2 is wrong.\n" * 5000), refused("b"))
    assert hook.titles == ["a was refused", "b was refused"]
    assert hook.messages[0]["message"].startswith("Line 2")
    assert hook.messages[0]["message"].endswith("[Cut to fit.]")


def test_a_refusal_is_told_while_estimation_fails(lite):
    failed = Trouble("failed x", "x failed", "Why.", "", "x is mended")
    with Webhook() as hook:
        where = (Database(lite.db), check_addresses([hook.address]))
        how = {"inbox": lite.path / "inbox", "tell": print}
        run(lite, hook.address, failed)
        for n_new in (1, 0):
            assert len(after_loading(*where, troubles=[refused("a")], **how).troubles) == n_new
            server_is_away(*where, **how)
        for _ in range(2):
            run(lite, hook.address, failure="The cluster is away.")
        lite.run(good_season(lite, "trial"))
        assert len(after_run(*where, None, troubles=[refused("a"), failed], **how).result_ids) == 1
    assert hook.titles == [
        "x failed",
        "a was refused",
        "The Prefect server does not answer",
        "The Prefect server is back",
        "A run failed",
        "Runs work again",
        "trial: 1 new version",
    ]


def test_a_run_of_one_study_ends_only_its_own_troubles(lite):
    with Webhook() as hook:
        run(lite, hook.address, refused("a"))
        run(lite, hook.address, refused("b"), part="b/")
        run(lite, hook.address, part="b/")
    assert hook.titles == ["a was refused", "b was refused", "b is mended"]


def test_a_database_that_is_away_is_told_of_once(lite, prefect_server):
    file = Database(lite.db).file
    with Webhook() as hook, temporary_settings({PREFECT_API_URL: prefect_server.url}):
        run(lite, hook.address, refused("a"))
        away = file.rename(lite.path / "away")
        for _ in range(2):
            run(lite, hook.address, failure="There is no database.")
        away.rename(file)
        for _ in range(2):
            run(lite, hook.address, refused("a"))
    assert hook.titles == ["a was refused", "A run failed", "Runs work again"]


def test_the_notes_of_an_older_service_are_taken_over(lite, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(lite.path))
    lite.run(good_season(lite, "trial"))
    name = digest(str(lite.path / "inbox"), Database(lite.db).name)[:8]
    (folder := lite.path / f"tagledger-inbox-{name}").mkdir()
    with Webhook() as hook:
        standing = {field: getattr(refused("a"), field) for field in Trouble.__slots__[:5]}
        owed = {digest(hook.address): [["It was owed", "Text.", "info"]]}
        noted = {"result_id": 1, "standing": [standing], "owed": owed}
        (folder / "told.json").write_text(json.dumps(noted))
        for _ in range(2):
            run(lite, hook.address, refused("a"))
    assert hook.titles == ["It was owed"]


def test_the_report_is_written_again_after_an_erasure(lite):
    lite.run(
        lite.season(
            releases="released_on,tag_code,length_cm\n2020-05-01,A1,Kari Nordmann",
            toml="quarantine = true",
        )
    )
    report = lite.path / "report.html"

    def written():
        after_run(Database(lite.db), [], report, inbox=lite.path / "inbox", tell=print)
        return report.read_text("utf-8")

    assert "Kari Nordmann" in written()
    lite.cli("erase", "Kari Nordmann", "--yes")
    assert "Kari Nordmann" not in written()
