"""A run with nothing to do is answered from what was kept, and never once anything has changed."""

import os
import re
import subprocess
import sys

import pytest
from sqlalchemy import Engine, event

from support.site import analysis
from tagledger.cli.kept_runs import KeptRun
from tagledger.pipeline.store import state
from tagledger.schema.base import metadata
from tagledger.schema.records import TABLES
from tagledger.schema.result_tables import RESULT_TABLES

SEALED = {query.split()[-1] for query in state._QUERIES}
RELEASES = "released_on,tag_code\n2020-05-01,A1\n2020-05-01,A2\n2020-05-01,A3\n"
RECAPTURES = "recaptured_on,tag_code\n2020-06-01,A1\n"
ALONE = """
import sys
from tagledger.cli.main import main
try:
    main(sys.argv[1:])
finally:
    assert not {"pandas", "scipy", "numpy", "pyarrow"} & set(sys.modules)
"""


def loaded(site):
    folder = site.season(analysis("recapture_rates"), releases=RELEASES, recaptures=RECAPTURES)
    (folder / "photo.png").touch()
    site.run(folder)
    assert is_kept(site, folder)
    return folder


def is_kept(site, path):
    shown = {"everything": False, "strict": False}
    return KeptRun(site.database, [path], False, "_show_run", shown).printout() is not None


def execute(site, statement):
    with site.database.writing() as connection, connection.begin():
        connection.exec_driver_sql(statement)


def test_the_second_run_prints_the_same_without_pandas_or_scipy(site):
    folder = loaded(site)
    command = [sys.executable, "-X", "utf8", "-c", ALONE, "run", folder, "--db", site.db]
    quick = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    execute(site, "DELETE FROM kept_work")
    whole = site.run(folder)
    assert (quick.stdout, quick.stderr) == (whole.out, whole.err)
    assert all(word in whole.err + whole.out for word in ("unchanged", "photo", "recapture_rate"))


def test_a_change_is_seen_that_leaves_a_files_size_and_time(lite):
    file = loaded(lite) / "recaptures.csv"
    before = file.stat()
    file.write_text(RECAPTURES.replace("A1", "A2"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "1 retired" in lite.run(file.parent).err


def test_whatever_comes_into_or_around_the_folder_is_seen(lite):
    folder = loaded(lite)
    for name in ("catches.csv", "tagledger-fixes.csv", "../study.toml"):
        (folder / name).touch()
        assert not is_kept(lite, folder), name
        (folder / name).unlink()
        assert is_kept(lite, folder)
    lite.season(analysis("recapture_rates", by="sex"))
    assert not is_kept(lite, folder)


def test_a_new_season_of_a_study_is_seen(lite):
    (study := lite.path / "study").mkdir()
    (study / "study.toml").write_text('study = "trial"\n')
    for year in ("2020", "2021"):
        (study / year).mkdir()
        (study / year / "season.toml").write_text(f'season = "{year}"\n')
        assert f"trial {year}: its settings were loaded" in lite.run(study).err
        assert is_kept(lite, study)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE estimate SET value = 0.9",
        "UPDATE result SET method_version = 0",
        "UPDATE kept_work SET content = CAST('[{}, []]' AS BLOB)",
    ],
)
def test_a_change_by_hand_is_seen(lite, statement):
    folder = loaded(lite)
    execute(lite, statement)
    assert not is_kept(lite, folder)


def test_other_options_and_other_loads_are_seen_and_erasing_forgets(lite):
    folder = loaded(lite)
    assert lite.run(folder, "--all").out != lite.run(folder).out
    lite.cli("ingest", lite.season(season="2021", recaptures=RECAPTURES.replace("A1", "A2")))
    assert not is_kept(lite, folder)
    lite.cli("erase", "Kari Nordmann", "--yes")
    assert lite.count("kept_work") == 0


def test_the_seal_covers_every_table_that_an_idle_run_reads(lite):
    folder, read = loaded(lite), set()

    def note(statement, **_):
        read.update(re.findall(r'(?:FROM|JOIN) "?(\w+)', statement))

    execute(lite, "DELETE FROM kept_work")
    event.listen(Engine, "before_cursor_execute", note, named=True)
    try:
        lite.run(folder)
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    assert read - SEALED <= {"doubted_record", "erased_text", "kept_work", "tagledger_version"}


def test_each_table_is_sealed_or_changes_only_with_one_that_is():
    with_a_load_or_erasure = """accepted_finding doubted_record erased_text finding line_shift
        private_row redaction release_link set_aside_row"""
    with_a_result = """estimate result_covariance result_source result_stratum result_support
        result_variant variant_estimate"""
    others = {table.name for table in (*TABLES.values(), *RESULT_TABLES.values())}
    others |= {*with_a_load_or_erasure.split(), *with_a_result.split()}
    assert set(metadata.tables) - SEALED - others == {"kept_work", "recipient"}
