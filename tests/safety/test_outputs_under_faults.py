"""Exports and reports on a full disk, for which a limit on file size stands in, and when killed."""

import os
import resource
import subprocess
import sys
from contextlib import contextmanager

import pytest
from safety.scene import season

from tagledger.pipeline.common.scratch import scratch_folder

HOLD = """
import sys, pathlib
from tagledger.pipeline.common.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "half.csv").write_text("tag_code")
    print(folder, flush=True)
    input()
"""


@contextmanager
def room_for(n_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_is_named_and_leaves_every_old_output(lite):
    lite.run(season(lite))
    out = lite.path / "out"
    commands = [
        *(("export", "releases", "--out", out / f"a.{e}") for e in ("csv", "xlsx", "parquet")),
        ("export", "estimates", "--out", out / "b.xlsx"),
        ("export", "records", "--out", out / "records"),
        ("report", "--out", out / "report.html"),
        ("report", "--out", out / "report.html", "--plots", out / "plots"),
    ]
    # An open connection keeps SQLite's log files in place, so that reading writes nothing.
    with lite.database.reading() as connection:
        connection.exec_driver_sql("SELECT * FROM releases").all()
        for command in commands:
            lite.cli(*command)
            before = contents(out)
            for n_bytes in (100, 3000):
                with room_for(n_bytes):
                    finished = lite.cli(*command, code=1)
                said = "".join(finished.err.split())
                assert f"{command[-1]}couldnotbewritten:Filetoolarge" in said
                assert "Makeroom" in said
                assert ".tagledger-" not in said
                assert contents(out) == before


def test_a_killed_commands_folder_is_cleared_and_a_live_ones_is_not(tmp_path):
    command = [sys.executable, "-c", HOLD, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        (held,) = tmp_path.iterdir()
        os.utime(held, (0, 0))
        with scratch_folder(tmp_path) as first, scratch_folder(tmp_path):
            assert first.is_dir()
        assert list(held.rglob("half.csv"))
        os.utime(held)
        child.kill()
    with scratch_folder(tmp_path):
        pass
    assert list(tmp_path.iterdir()) == []


def test_other_folders_are_spared_and_another_machines_is_given_a_day(tmp_path):
    mine, foreign = tmp_path / ".tagledger-notes", tmp_path / ".tagledger-0123456789ab"
    (foreign / "elsewhere").mkdir(parents=True)
    mine.mkdir()
    link = tmp_path / ".tagledger-aaaaaaaaaaaa"
    link.symlink_to(mine)
    for path in (mine, link):
        os.utime(path, (0, 0), follow_symlinks=False)
    with scratch_folder(tmp_path):
        assert foreign.exists()
    os.utime(foreign, (0, 0))
    with scratch_folder(tmp_path):
        pass
    assert set(tmp_path.iterdir()) == {mine, link}
    assert list(mine.iterdir()) == []
