"""Running the command as a process of its own, and waiting for things to happen."""

import os
import subprocess
import time

from support.site import TAGLEDGER


def command(site, *arguments):
    return [*TAGLEDGER, *map(str, arguments), "--db", site.db]


def run_process(site, *arguments, **environment):
    return subprocess.run(
        command(site, *arguments),
        env=os.environ | environment,
        cwd=site.path,
        capture_output=True,
        text=True,
        timeout=300,
    )


def wait_for(condition, seconds=300, pause=0.2):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(pause)
    return value


def answered(request, url, **how):
    """Prefect answers 503 while its SQLite is busy, and its own client then asks again."""

    def attempt():
        response = request(url, trust_env=False, timeout=30, **how)
        return response.status_code != 503 and response

    return wait_for(attempt)
