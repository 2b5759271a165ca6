"""Renaming a study or a season."""

import re

import pytest
from sqlalchemy import text

import tagledger
from support.printed import findings_in
from support.site import analysis

RELEASES = "released_on,release_group,n_released\n{0}-01-15,a,{1}"
RETURNS = (
    "recaptured_on,release_group,factory,n_recaptured,release_season\n{0}-02-01,a,North,{1},{2}"
)
CATCHES = "caught_on,factory,weight_t,release_season\n{0}-02-01,North,1000,{1}"
TESTS = "factory,n_seeded,n_recovered\nNorth,500,400"
CAGES = "trial,treatment,n_held,n_dead\nt,tagged,200,20\nt,control,200,2"


def season(site, toml, name="2020", year=2020, named="", **more):
    return site.season(
        toml,
        season=name,
        releases=RELEASES.format(year, 9000),
        recaptures=RETURNS.format(year, 60, named),
        catches=CATCHES.format(year, named),
        magnet_tests=TESTS,
        **more,
    )


def edit(folder, old, new, pattern="season.toml"):
    for file in folder.glob(pattern):
        file.write_text(file.read_text().replace(old, new))


def alter(site, statement):
    with site.database.writing() as connection, connection.begin():
        connection.execute(text(statement))


def test_a_renamed_study_keeps_its_versions_labels_and_folder(site):
    folder = season(site, analysis("petersen"))
    site.run(folder)
    site.cli("label", "spring")
    said = site.cli("rename", "trial", "lodde").out
    assert f'{folder}: set study = "lodde"' in said
    edit(folder, "trial", "lodde")
    site.run(folder)
    assert site.count("results") == 1
    assert set(site.column("SELECT study FROM labelled_estimates")) == {"lodde"}
    assert site.sql("SELECT action, study, folder, reason FROM loads ORDER BY load_id") == [
        {"action": "ingest", "study": "lodde", "folder": str(folder), "reason": None},
        {"action": "rename", "study": "lodde", "folder": None, "reason": "trial -> lodde"},
    ]
    site.cli("verify", "--label", "spring")
    alter(site, "UPDATE release_record SET n_released = 9001")
    assert "changed after loading" in site.cli("verify", "--label", "spring", code=1).out


@pytest.mark.slow
def test_analyses_and_records_that_name_a_season_follow_it(site):
    blocks = analysis("cage_survival", "cage") + analysis("petersen", release_season=2020)
    first = season(site, blocks, named="2020", survival_trials=CAGES)
    rates = analysis("recapture_rates", seasons=["2020"], by=["release_season"])
    second = season(site, rates + analysis("petersen", survival="2020/cage"), "2021", 2021)
    far = analysis("petersen", survival={"analysis": "cage", "study": "trial", "season": 2020})
    far += analysis("petersen", "by-path", survival={"analysis": "trial/2020/cage"})
    other = season(site, far, "2019", 2019, study="other")
    site.run(first, second, other, "--strict")
    before, lines = site.versions(), site.column("SELECT line FROM recaptures ORDER BY season")

    edits = tagledger.open(site.db).rename("trial/2020", "winter")
    assert len(edits) == 8
    advice = rf"{re.escape(str(first))}: .*catches\.csv.*release_season.*2020"
    assert any(re.search(advice, str(each)) for each in edits)
    assert set(site.column("SELECT release_season FROM catches")) == {"winter", None}
    assert site.column("SELECT line FROM recaptures ORDER BY season") == lines
    site.cli("rename", "trial", "lodde")
    for folder in (first, second, other):
        edit(folder, "trial", "lodde")
        edit(folder, '"2020"', '"winter"')
        edit(folder, "= 2020", '= "winter"')
        edit(folder, "2020/", "winter/")
    edit(first, "\n", "\n\n", "catches.csv")
    found = findings_in(site.cli("check", first, code=1).err)
    stale = [message for (_, rule, _), message in found.items() if rule == "renamed_season"]
    assert re.search(r"winter.*release_season", stale[0])
    edit(first, ",2020", ",winter", "*.csv")
    site.run(first, second, other, "--strict")
    assert site.count("results") == len(before)
    assert site.column("SELECT SUM(n_added) FROM loads WHERE load_id > 4") == [0]

    # The freed names are taken again, and records arrive that the old analyses do not read.
    site.path = site.path / "later"
    site.path.mkdir()
    site.run(season(site, analysis("petersen"), year=2022))
    site.run(season(site, analysis("petersen"), year=2023, study="lodde"))
    assert site.count("results") == len(before) + 2
    edit(second, ",60,", ",70,", "recaptures.csv")
    edit(first, ",60,", ",50,", "recaptures.csv")
    site.run(first, second)
    assert site.versions()["winter/petersen"] == site.versions()["2021/petersen"] == 2
    assert "recaptures" in site.cli("diff", "lodde/winter/petersen").out
    site.cli("explain", "lodde/winter/petersen", "--version", 1)
    site.cli("verify")
    alter(site, "UPDATE estimate SET value = value + 1 WHERE result_id = 2")
    site.cli("verify", code=1)


@pytest.mark.slow
def test_a_name_that_changes_the_figures_makes_a_new_version(lite):
    waiting = season(lite, analysis("recapture_rates", seasons=["2019"]))
    lite.run(waiting, season(lite, "", "old", 2019))
    assert "new versions: trial/2020/" in lite.cli("rename", "trial/old", "trial/2019").out
    assert lite.value("recapture_rates", "tags_released") == 18000
    lite.cli("verify")


@pytest.mark.slow
def test_two_seasons_can_swap_names(lite):
    lite.run(season(lite, analysis("petersen")), season(lite, analysis("petersen"), "2021", 2021))
    for old, new in (("2020", "x"), ("2021", "2020"), ("x", "2021")):
        lite.cli("rename", f"trial/{old}", new)
    assert lite.column("SELECT season FROM releases ORDER BY released_on") == ["2021", "2020"]
    assert lite.count("results") == 2
    lite.cli("verify")


@pytest.mark.slow
def test_a_study_that_is_named_in_a_shared_file_is_renamed(lite):
    folder = season(lite, analysis("petersen"))
    (folder / "season.toml").write_text('season = "2020"')
    (lite.path / "study.toml").write_text('study = "trial"\n' + analysis("petersen"))
    lite.run(folder)
    assert "study.toml" in lite.cli("rename", "trial", "lodde").out
    edit(lite.path, "trial", "lodde", "study.toml")
    assert "unchanged" in lite.run(folder).err
    assert lite.count("results") == 1


def test_a_rename_that_cannot_be_done_changes_nothing(lite):
    lite.cli("ingest", lite.season(), lite.season(season="2021"), lite.season(study="other"))
    for old, new, code, says in [
        ("trail", "x", 2, "Did you mean 'trial'"),
        ("trial", "other", 1, "exists already"),
        ("trial/2020", "2021", 1, "exists already"),
        ("trial/2020", "other/2022", 2, "within its study"),
        ("trial", "a/b", 2, "within its study"),
        ("trial/2020", "all", 2, "every one"),
        ("trial", " ", 2, "not a name"),
    ]:
        assert says in lite.cli("rename", old, new, code=code).err
    assert lite.count("loads") == 3


def test_strict_judges_the_results_in_scope_whether_or_not_they_are_new(lite):
    good, empty = season(lite, analysis("petersen")), lite.season(analysis("petersen"), season="x")
    lite.run(good, empty)
    lite.run(good, "--strict")
    lite.cli("estimate", "--season", "2020", "--strict")
    for command in (("run", good, empty), ("estimate",), ("estimate", empty)):
        assert "trial/x/petersen is not estimable" in lite.cli(*command, "--strict", code=1).err
    (good / "recaptures.csv").write_text(RETURNS.format(2020, 0, ""))
    assert re.search(r"2020/petersen [a-z ]+ stock", lite.cli("run", good, "--strict", code=1).err)
    lite.cli("estimate", "--study", "misspelt", "--strict", code=2)
