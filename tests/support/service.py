"""`serve` as a process, a season for its inbox, and a webhook that listens to it."""

import json
import os
import signal
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil

from support.processes import command, wait_for
from support.site import analysis
from tagledger.flows.stopping import stop_children

RELEASES = "released_on,n_released,release_group\n2020-03-01,948,a"
CATCHES = "caught_on,n_caught\n2020-04-01,421"


def returns(count):
    return f"release_group,recaptured_on,n_recaptured\na,2020-04-01,{count}\n"


def good_season(site, study):
    files = {"releases": RELEASES, "catches": CATCHES, "recaptures": returns(167)}
    return site.season(analysis("petersen"), study=study, **files)


@contextmanager
def serving(site, *arguments, ready="Ctrl-C", **environment):
    """The command as a process. It yields the inbox, a reader of its log, and the process."""
    inbox, log = site.path / "inbox", site.path / "serve.log"
    inbox.mkdir(exist_ok=True)
    with log.open("w") as output:
        process = psutil.Popen(
            command(site, "serve", "--inbox", inbox, "--settle", "1s", *arguments),
            env=os.environ | environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        wait_for(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield inbox, log.read_text, process
    finally:
        stop_children([process], 60)
        # pytest shows this when the test fails, here or later.
        print(log.read_text())


def assert_stops(serve, log, number=signal.SIGTERM):
    """Signal it again and again, as an impatient user does."""
    children = serve.children(recursive=True)
    wait_for(lambda: serve.poll() is not None or serve.send_signal(number), 60)
    assert serve.returncode == 0
    assert not psutil.wait_procs(children, timeout=30)[1]
    assert log().endswith("Stopped.\n")
    assert "Traceback" not in log()
    return children


def deployment_of(inbox, server):
    [found] = [d for d in server.find("deployments") if d["parameters"]["inbox"] == str(inbox)]
    return found


class Webhook(ThreadingHTTPServer):
    """It keeps what it is sent, and answers with an error while `is_down`."""

    is_down, most_bytes = False, 10**9

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.messages, self.address = [], f"json://127.0.0.1:{self.server_port}/s3cret-path"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    @property
    def titles(self):
        return [message["title"].removeprefix("tagledger: ") for message in self.messages]


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        sent = self.rfile.read(int(self.headers["Content-Length"]))
        status = 503 if self.server.is_down else 413 if len(sent) > self.server.most_bytes else 200
        if status == 200:
            self.server.messages.append(json.loads(sent))
        self.send_response(status)
        self.end_headers()

    def log_message(self, *arguments):
        pass
