import os
import subprocess
import sys

import pytest

from tagledger.cli import terminal
from tagledger.pipeline.common import progress

WORK = """
from tagledger.cli.terminal import progress, say, showing_progress
with showing_progress():
    progress.report("Reading [bold]a\\nname that is " + "long " * 40)
    say("a result")
"""


def test_a_terminal_has_one_line_and_results_still_go_to_their_pipe():
    ours, theirs = pytest.importorskip("pty").openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "40"}
    command = [sys.executable, "-c", WORK]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=env, check=True)
    shown = b""
    while b"\x1b[1A" not in shown:
        shown += os.read(ours, 65536)
    os.close(ours), os.close(theirs)
    assert done.stdout == b"a result\n"
    assert b"Reading [bold]a name" in shown
    assert shown.count(b"\n") == 1


def test_an_hour_of_work_is_a_few_lines_in_a_log(capsys, monkeypatch):
    second = 0
    monkeypatch.setattr(terminal.time, "monotonic", lambda: second)
    with terminal.showing_progress():
        for second in range(3600):
            progress.report(f"Second {second}")
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "Second 6 ..."
    assert len(lines) == 6
