"""A reader of the manual, who does in the working folder what each page shows.

| A page shows | The reader |
| --- | --- |
| A fence with a file's name | Writes the file, or adds to its end if the text starts with `# ...` |
| A `diff` fence with a file's name | Makes that change in the file |
| A `console` fence | Runs each `$` line, and compares what it prints. `...` stands for anything |
| Output with no `$` line, or `^C` | Waits until `serve` has printed it, or stops `serve` first |
| A `python` fence | Runs it |
"""

import io
import os
import re
import shlex
import signal
import subprocess
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import psutil
import pytest

from support.processes import wait_for
from support.site import ROOT, TAGLEDGER, tagledger
from tagledger.cli.main import main
from tagledger.flows.stopping import stop_children

GUIDE = [
    ROOT / "docs" / "guide" / f"{name}.md"
    for name in ("first-season", "own-sheets", "sql", "scheduling", "assessment", "office")
]
FENCE = r"^```(\w+) ?(\S*)\n(.*?)^```"
PICTURE = r"^!\[[^\]]*\]\(([^)]+)\)"
FIGURES_KEY = "Figures"


def blocks(page):
    """Each fenced block's language, the file that it stands for if any, and its text."""
    return re.findall(FENCE, page.read_text("utf-8"), re.M | re.S)


def _plain(text):
    """The text without its spacing, and without what differs from one reader to the next."""
    text = text.replace(str(Path.cwd()), "/home/you/tagging")
    text = re.sub(r"\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?", "TIME", text)
    return " ".join(re.sub(r"127\.0\.0\.1:\d+", "ADDRESS", text).split())


def _is_all_of(shown, printed):
    parts = (re.escape(part.strip()) for part in _plain(shown).split("..."))
    return re.fullmatch(".*".join(parts), _plain(printed)) is not None


def is_among(shown, printed):
    return all(_plain(part) in _plain(printed) for part in re.split(r"\n|\.\.\.", shown))


def run_script(text, folder, environment):
    """What a page's shell commands print."""
    how = {"cwd": folder, "env": environment, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.check_output(["/bin/sh", "-ec", text], **how)


def _save(file, language, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    if language == "diff":
        old, new = (
            "".join(line[1:] for line in text.splitlines(True) if line[0] != sign) for sign in "+-"
        )
        before = file.read_text("utf-8")
        assert before.count(old) == 1, (file, old)
        text = before.replace(old, new)
    elif text.startswith("# ..."):
        text = file.read_text("utf-8") + text
    file.write_text(text, "utf-8")


def figures_behind(picture):
    """What a picture should show now: a report's first screen, or else the stored figures."""
    report = Path(picture).with_suffix(".html")
    if report.exists():
        screen = report.read_text("utf-8").partition("<body>")[2].partition('<h2 id="studies"')[0]
        return _plain(re.sub(r"<[^>]*>", " ", screen))
    query = (
        "SELECT analysis, version, status, quantity, stratum, value, lower, upper FROM estimates "
        "ORDER BY season, analysis, position"
    )
    rows = tagledger("sql", query, "--format", "csv").out
    return _plain(re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.3g}", rows))


class Reader:
    """With `exact`, a page must show all that a command prints, in order, or mark the gaps."""

    def __init__(self, *, exact=False):
        self.matches = _is_all_of if exact else is_among
        self.service, self.log, self.n_read = None, Path("serve.log"), 0

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.service:
            stop_children([self.service], 60)
            # pytest shows this when the test fails.
            print(self.log.read_text("utf-8"))

    def follow(self, page, at_picture=lambda path: None):
        steps = re.findall(f"{FENCE}|{PICTURE}", page.read_text("utf-8"), re.M | re.S)
        for language, file, text, picture in steps:
            if picture:
                at_picture(page.parent / picture)
            elif file:
                _save(Path(file), language, text)
            elif language == "python":
                exec(text, {})
            elif language == "console":
                meanwhile, *commands = re.split(r"^\$ ", text, flags=re.M)
                if meanwhile and self.service:
                    self.watch(meanwhile)
                for command in commands:
                    self.run(*command.partition("\n")[::2])

    def run(self, command, shown):
        words = shlex.split(command)[1:]
        if words[0] == "serve":
            self.serve(words)
            self.watch(shown)
            return
        screen = io.StringIO()
        with redirect_stdout(screen), redirect_stderr(screen), pytest.raises(SystemExit) as exit_:
            main(words)
        printed = screen.getvalue()
        assert (exit_.value.code or 0) == ("refused" in shown), (command, printed)
        assert self.matches(shown, printed), f"$ {command}\n{printed}"

    def serve(self, words):
        """As in a terminal of its own, with its own Prefect server, but on a port that is free."""
        from tagledger.flows.server import free_port

        with self.log.open("w") as output:
            self.service = psutil.Popen(
                [*TAGLEDGER, *words, "--port", str(free_port())],
                env=os.environ | {"PREFECT_HOME": str(Path(".prefect").resolve())},
                stdout=output,
                stderr=subprocess.STDOUT,
            )

    def watch(self, shown):
        if shown.startswith("^C\n"):
            self.service.send_signal(signal.SIGINT)
            assert self.service.wait(60) == 0

        def has_come():
            has_ended, printed = self.service.poll() is not None, self.log.read_text("utf-8")
            if is_among(shown.removeprefix("^C\n"), printed[self.n_read :]):
                return len(printed)
            assert not has_ended, shown
            return 0

        self.n_read = wait_for(has_come, 150)
