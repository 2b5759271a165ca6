"""study.toml, and the folders below a season."""

import shutil

import pytest

from support.printed import findings_in
from support.site import Site, analysis, tagledger, text
from tagledger.pipeline.ingest.load import LoadOptions, is_pending
from tagledger.pipeline.read.folder import open_folder
from tagledger.pipeline.read.inbox import list_seasons, loose_files, stamps
from tagledger.pipeline.read.settings import read_settings

STUDY = """
study = "trial"
[[file]]
name = "landings*.csv"
kind = "catches"
columns.caught_on = "Dato"
columns.weight_t = { column = "Vekt", unit = "kg" }
[[file]]
name = "only-some-years.csv"
kind = "releases"
[[analysis]]
name = "stock"
method = "petersen"
"""
RETURNS = "recaptured_on,release_group,release_season,n_recaptured\n{0}-02-{1},a,{0},100\n"


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text(content), "utf-8")


def season(study, year, toml="", folder=None):
    folder = study / (folder or str(year))
    write(folder / "season.toml", f'season = "{year}"\n{toml}')
    write(folder / "releases.csv", f"released_on,release_group,n_released\n{year}-01-15,a,1000")
    write(folder / "landings.csv", f"Dato,Vekt\n{year}-02-10,5000")
    write(folder / "recaptures.csv", RETURNS.format(year, 10))
    return folder


def skip(name):
    return f'\n[[file]]\nname = "{name}"\nkind = "skip"\n'


def found(folder):
    return [row for frame in open_folder(folder).findings for row in frame.to_dict("records")]


@pytest.fixture
def study(tmp_path):
    write(tmp_path / "trial" / "study.toml", STUDY)
    return tmp_path / "trial"


def test_study_folder_loads_its_seasons_and_a_change_reaches_them(lite, study):
    season(study, 2020)
    season(study, 2021, analysis("petersen", "stock", survival=0.5), "twenties/2021")
    write(study / "papers" / "draft.md", "Words")
    lite.run(study)
    assert lite.count("findings WHERE rule = 'unknown_file'") == 0
    whole = lite.value("stock", season="2020")
    assert lite.value("stock", season="2021") == pytest.approx(whole / 2, rel=0.01)

    write(study / "study.toml", STUDY.replace('"kg"', '"t"') + "survival = 0.8")
    lite.run(study / "study.toml")
    assert lite.column("SELECT weight_t FROM catches") == [5000, 5000]
    assert lite.value("stock", season="2020") == pytest.approx(800 * whole, rel=0.01)
    assert lite.value("stock", season="2021") == pytest.approx(500 * whole, rel=0.01)


def test_stored_settings_need_no_folder(lite, study, tmp_path):
    lite.run(season(study, 2020))
    shutil.rmtree(study)
    lite.cli("verify")
    lite.cli("export", "records", "--out", tmp_path / "out")
    settings = read_settings(tmp_path / "out").settings
    assert (settings.study, settings.analysis[0]["name"]) == ("trial", "stock")


def test_own_key_wins_within_a_table(study):
    write(study / "study.toml", 'study = "a"\n[reading]\ndecimal = ","\ndate_order = "dmy"')
    settings = read_settings(season(study, 2020, 'study = "b"\nreading.decimal = "."')).settings
    assert (settings.study, settings.reading.decimal) == ("b", ".")
    assert settings.reading.date_order == "dmy"


def test_file_is_read_by_the_season_or_the_study_and_never_both(lite, study):
    own = '[[file]]\nname = "landings_b.csv"\nkind = "catches"\ncolumns.caught_on = "Dato"\n'
    folder = season(study, 2020, own + 'columns.weight_t = "Vekt"')
    write(folder / "landings_b.csv", "Dato,Vekt\n2020-02-11,7")
    lite.cli("ingest", folder)
    assert lite.column("SELECT weight_t FROM catches ORDER BY caught_on") == [5, 7]


def test_block_that_displaces_a_shared_one_unawares_is_named(study):
    folder = season(study, 2020, '[[file]]\nname = "*.csv"\nencoding = "cp1252"')
    assert [(f["rule"], f["file"]) for f in found(folder)] == [("unused_mapping", "landings.csv")]


@pytest.mark.parametrize(
    ("shared", "own", "place"),
    [
        (STUDY + "survivl = 1", "", ("study.toml", 13)),
        (STUDY, analysis("petersen", "other", survivl=1), ("season.toml", 5)),
        (STUDY, analysis("petersen", "stock") * 2, ("season.toml", 6)),
        (STUDY.replace('"releases"', '"relases"'), skip("landings.csv"), ("study.toml", 7)),
        (STUDY, '[[file]]\nname = "releases.csv"\nshet = "a"', ("season.toml", 4)),
        (STUDY + "[limits]\nmax_shrinkage = 7", "limits.max_length_cm = 9", ("study.toml", 14)),
        (STUDY + "[limits]\nmax_shrinkage = 1", "limits.max_length_cm = 0", ("season.toml", 2)),
        (STUDY.replace("[[analysis]]", "[analysis]"), analysis("growth"), ("study.toml", 10)),
        ('season = "1"' + STUDY, "", ("study.toml", 1)),
        (STUDY + "survival = 0,5", "", ("study.toml", 13)),
    ],
    ids=range(10),
)
def test_error_names_its_own_file_and_line(lite, study, shared, own, place):
    write(study / "study.toml", shared)
    said = lite.cli("check", season(study, 2020, own), code=1).err
    assert "1 error [bad_settings]\n    {}, line {}:".format(*place) in said


def test_backup_of_a_season_is_refused_until_it_is_skipped(lite, study):
    shutil.copytree(season(study, 2020), study / "backup" / "2020")
    assert str(study / "backup" / "2020") in lite.cli("ingest", study, code=1).err
    assert lite.count("releases") == 0
    write(study / "study.toml", STUDY + skip("backup"))
    lite.cli("ingest", study)
    assert lite.count("releases") == 1


def test_tables_outside_any_season_are_named(lite, study):
    season(study, 2020)
    write(study / "recaptures_late.csv", RETURNS.format(2020, 11))
    write(study / "2021" / "recaptures.csv", RETURNS.format(2021, 11))
    found = findings_in(lite.cli("check", study, code=1).err)
    assert ("warning", "unknown_file", "../recaptures_late.csv") in found
    assert 'season = "NAME"' in found["error", "bad_settings", "season.toml"]
    write(study / "study.toml", STUDY + skip("2021") + skip("recaptures_late.csv"))
    assert "unknown_file" not in lite.cli("check", study).err


def test_linked_season_keeps_its_study(lite, study, tmp_path):
    (study / "2020").symlink_to(season(tmp_path / "elsewhere", 2020))
    (study / "loop").symlink_to(study)
    assert list_seasons(study) == [[study / "2020"]]
    assert "trial 2020: ready" in lite.cli("check", study / "2020").err


def test_inbox_sees_a_change_of_the_study(lite, study):
    folder = season(study, 2020)
    lite.cli("ingest", folder)
    before = stamps([folder])
    assert (list_seasons(study.parent), loose_files(study)) == ([[folder]], [])
    assert not is_pending(lite.database, folder, LoadOptions(unattended=True))
    write(study / "study.toml", STUDY + "survival = 0.8")
    assert is_pending(lite.database, folder, LoadOptions(unattended=True))
    assert stamps([folder]) != before


@pytest.mark.parametrize(
    "inner", ["old", "weekly/march", ".kept", "a/.b", "lab-journal", "d/" * 200 + "d", "2019"]
)
def test_subfolder_is_named_and_not_read(study, inner):
    folder = season(study, 2020)
    write(folder / inner / "recaptures_2.csv", RETURNS.format(2020, 11))
    (folder / inner / "loop").symlink_to(folder)
    named = f"{inner}/recaptures_2.csv"
    if inner == "2019":
        write(folder / (named := "2019/season.toml"), 'season = "2019"')
    (finding,) = found(folder)
    assert named in finding["message"]
    assert len(open_folder(folder).files) == 3
    season(study, 2020, skip(finding["file"]))
    assert found(folder) == []


def test_link_within_a_subfolder_is_named_and_folders_of_programs_are_not(study, tmp_path):
    folder = season(study, 2020)
    write(folder / ".ipynb_checkpoints" / "releases-checkpoint.csv", "a")
    (folder / "empty").mkdir()
    (folder / "weekly").mkdir()
    (folder / "weekly" / "lab").symlink_to(tmp_path)
    assert [f["file"] for f in found(folder)] == ["weekly"]


@pytest.mark.parametrize("name", ["study.toml.txt", "Study.TOML"])
def test_misnamed_study_file_is_not_passed_over(study, name):
    (study / "study.toml").rename(study / name)
    if (study / "study.toml").exists():
        pytest.skip("Names have no case on this file system.")
    (finding,) = found(season(study, 2020, 'study = "trial"'))
    assert (finding["rule"], name in finding["message"]) == ("bad_settings", True)


def test_brackets_in_texts_and_comments_are_no_nesting(study):
    deep = "[{." * 20
    toml = f"source = '''{deep}\n''' # {deep}\nspecies = \"\\\"{deep}\""
    assert read_settings(season(study, 2020, toml)).settings.species == f'"{deep}'


def test_empty_file_of_histories_is_refused(lite, study):
    block = '[[file]]\nname = "*.inp"\nkind = "captures"\noccasions = [2020-01-01]'
    write(season(study, 2020, block) / "fish.inp", "")
    found = findings_in(lite.cli("check", study, code=1).err)
    assert "history" in found["error", "unreadable_file", "fish.inp"]


def test_new_season_keeps_what_its_study_shares(study):
    write(study / "study.toml", STUDY + "survival = 0.8")
    assert tagledger("new", study / "2022").code == 0
    settings = read_settings(study / "2022").settings
    assert (settings.study, settings.analysis[0]["survival"]) == ("trial", 0.8)


@pytest.mark.slow
def test_export_under_a_study_is_not_read_by_its_mappings(lite, study):
    block = '[[file]]\nname = "catches*"\nkind = "catches"\n'
    block += 'columns.weight_t = { column = "weight_t", unit = "kg" }\n[reading]\ndecimal = ","'
    folder = season(study, 2020)
    write(study / "study.toml", STUDY + block)
    write(folder / "landings.csv", "Dato,Vekt\n2020-02-10,1125")
    lite.cli("ingest", folder)
    lite.cli("export", "records", "--out", study / "out")
    other = Site(lite.path, lite.path / "other.db")
    other.cli("ingest", study / "out")
    assert other.column("SELECT weight_t FROM catches") == [1.125]
