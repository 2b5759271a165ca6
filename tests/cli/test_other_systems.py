"""What Windows and macOS bring: code pages, and folders of their own."""

import os
import shutil
import subprocess

from support.processes import command
from support.small_season import small_season
from tagledger.pipeline.read.inbox import list_seasons, loose_files


def test_a_table_in_cp1252_stays_readable_and_aligned(lite):
    query = "SELECT 'Čázadat ≥ ŋ Vardø' AS river, 1 AS n"
    printed = {
        form: subprocess.check_output(
            command(lite, "sql", query, "--format", form),
            env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        )
        for form in ("table", "csv")
    }
    lines = printed["table"].decode("cp1252").splitlines()
    assert lines == [f"{'river':20}n", "-" * 21, "Cázadat >= n Vardø  1"]
    assert printed["csv"].decode() == "river,n\nČázadat ≥ ŋ Vardø,1\n"


def test_a_systems_own_folders_are_not_seasons(lite):
    inbox = lite.path / "inbox"
    season = shutil.copytree(small_season(lite), inbox / "2020")
    for name in ("$RECYCLE.BIN", "__MACOSX", "System Volume Information", "lost+found", "@eaDir"):
        for parent in (inbox, season):
            shutil.copytree(small_season(lite), parent / name / "2020")
    (inbox / "Thumbs.db").touch()
    assert (list_seasons(inbox), loose_files(inbox)) == ([[season]], [])
    lite.run(season)
    assert lite.count("findings WHERE rule = 'unknown_file'") == 0
