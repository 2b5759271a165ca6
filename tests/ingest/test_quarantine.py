import shutil

import pandas as pd
import pytest

from support.site import ROOT, analysis, public_data

RELEASES = "released_on,tag_code,length_cm\n2020,1,15\n2020,2,x\n2020,1,16\n2020-05-01,3,15"
RECAPTURES = "tag_code,recaptured_on\n1,2020-06-01\n2,2020-06-01\n3,2020-01-01\n3,2020-06-01"
ASIDE = "SELECT kind, line, rules FROM set_aside ORDER BY kind DESC, line"


def rows(site, query):
    return [tuple(row.values()) for row in site.sql(query)]


def test_good_rows_load_and_the_rest_are_kept_with_their_reasons(site):
    folder = site.season(analysis("recapture_rates"), releases=RELEASES, recaptures=RECAPTURES)
    assert "releases: 4 read, 2 added, 2 set aside" in site.run(folder, "--quarantine").err
    assert rows(site, ASIDE) == [
        ("releases", 3, "bad_value"),
        ("releases", 4, "duplicate_tag"),
        ("recaptures", 3, "unknown_tag"),
        ("recaptures", 4, "recapture_before_release"),
    ]
    assert site.column("SELECT line FROM recaptures ORDER BY line") == [2, 5]
    assert "rows_set_aside" in site.warnings("recapture_rates")
    assert "unchanged" in site.run(folder).err


def test_a_correction_empties_the_quarantine_and_lifts_the_warning(site):
    toml = "quarantine = true\n" + analysis("recapture_rates")
    recaptures = "tag_code\n1\n2"
    site.run(site.season(toml, releases=RELEASES, recaptures=recaptures))
    site.run(site.season(releases=RELEASES.replace("x", "14").replace("1,16", "4,16")))
    assert (site.count("set_aside"), site.count("findings WHERE is_current")) == (0, 0)
    row = site.estimate("recapture_rates")
    assert (row["value"], row["status"]) == (0.5, "ok")


def test_a_recapture_waits_for_its_release(site):
    early = "tag_code,recaptured_on,length_cm\n007,2021-03,15.25\nlost,2021-03,"
    site.run(site.season(season="2021", recaptures=early), "--quarantine")
    site.run(site.season(releases="released_on,tag_code\n2020,other"))
    assert site.count("set_aside") == 2
    site.run(site.season(releases_2="released_on,tag_code\n2020,007"))
    query = "SELECT season, file, line, recaptured_precision, length_cm FROM recaptures"
    assert rows(site, query + " WHERE release_id IS NOT NULL") == [
        ("2021", "recaptures.csv", 2, "month", 15.25)
    ]
    assert site.column("SELECT tag_code FROM set_aside") == ["lost"]
    site.run(site.season(season="2021", recaptures=early.replace("lost", "other")))
    assert (
        site.count("recaptures"),
        site.count("recaptures_history"),
        site.count("set_aside"),
    ) == (2, 2, 0)


def test_an_unknown_tag_that_only_warns_is_stored_and_linked_later(site):
    toml = '[rules]\nunknown_tag = "warning"\n' + analysis("recapture_rates")
    site.run(site.season(toml, releases="released_on,tag_code\n2020,1", recaptures="tag_code\n2"))
    assert site.value("recapture_rates") == 0
    assert "release_not_read" in site.warnings("recapture_rates")
    site.run(site.season(releases_2="released_on,tag_code\n2020,2"))
    assert site.value("recapture_rates") == 0.5


def test_a_stored_recapture_is_set_aside_while_its_release_is(site):
    good = "released_on,tag_code\n2020,1"
    site.run(site.season("quarantine = true", releases=good, recaptures="tag_code\n1"))
    site.run(site.season(releases=good.replace("2020", "20z0")))
    assert (site.count("recaptures"), site.count("set_aside")) == (0, 2)
    site.run(site.season(releases=good))
    assert (site.count("recaptures"), site.count("set_aside")) == (1, 0)


def test_only_relevant_rows_are_mentioned(lite):
    folder = lite.season(
        "".join(analysis("recapture_rates", g, release_group=g) for g in "ab"),
        releases="released_on,release_group,n_released\n2020,a,10\n2020,b,10",
        recaptures="release_group,n_recaptured\na,1\nb,1\nb,two",
    )
    lite.run(folder, "--quarantine")
    assert (lite.warnings("a"), lite.warnings("b")) == ([], ["rows_set_aside"])


def test_a_fault_of_a_whole_file_is_refused_even_so(lite):
    errors = lite.refuse(lite.season(releases="tag_code\n1"), "--quarantine")
    assert [error["rule"] for error in errors] == ["bad_header"]


def test_set_aside_rows_export_as_typed(lite, tmp_path):
    lite.run(lite.season(releases=RELEASES.replace("x", "=1+1")), "--quarantine")
    lite.cli("export", "set_aside", "--out", tmp_path / "aside.csv")
    exported = pd.read_csv(tmp_path / "aside.csv", dtype=str)
    assert exported[["tag_code", "length_cm", "line"]].to_numpy().tolist() == [
        ["2", "'=1+1", "3"],
        ["1", "16", "4"],
    ]


def load_public(site, example, *names):
    folder = site.path / example
    folder.mkdir()
    shutil.copy(ROOT / "docs" / "examples" / f"{example}.toml", folder / "season.toml")
    for name in names:
        shutil.copy(public_data(name), folder)
    site.run(folder)
    for kind, n_read, n_merged in rows(
        site, "SELECT kind, SUM(n_read), SUM(n_merged) FROM batch GROUP BY kind"
    ):
        assert n_read == site.count(kind) + n_merged + site.count(
            f"set_aside WHERE kind = '{kind}'"
        )


def test_the_menhaden_sheets(lite):
    sheets = [
        f"menhaden_gulf_adult_{name}_raw.csv" for name in ("field", "field_1969", "plant_tests")
    ]
    load_public(lite, "menhaden", *sheets)
    found = {
        (f, r): n
        for f, r, n in rows(lite, "SELECT file, rule, COUNT(*) FROM findings GROUP BY 1, 2")
    }
    rules = ("recovered_twice", "recapture_before_release", "bad_value")
    assert [[found[sheet, rule] for rule in rules] for sheet in sheets[:2]] == [
        [8, 2, 112],
        [1, 5, 2],
    ]
    assert [found[sheets[2], f"seeded_tag_{rule}"] for rule in ("repeated", "early", "date")] == [
        29,
        168,
        287,
    ]
    two_dates = "SELECT DISTINCT tag_code FROM set_aside WHERE kind = 'releases' AND rules = "
    assert len(lite.sql(two_dates + "'conflicting_repeat'")) == 7
    assert lite.column("SELECT DISTINCT n_released FROM releases") == [100]
    assert lite.count("magnet_tests") == 362
    assert 0 < lite.value("returns") < 0.1 < lite.value("mortality")


@pytest.mark.parametrize(
    ("example", "name", "counts"),
    [
        (
            "ptagis",
            "ptagis_lemhi_mark_recapture_raw.csv",
            {"releases": 3620, "recaptures": 822, "set_aside": 0},
        ),
        (
            "walleye",
            "gillnet_omnr_walleye_individual.csv",
            {"mesh_catches": 13_524, "set_aside": 10},
        ),
    ],
)
def test_other_public_files(lite, example, name, counts):
    load_public(lite, example, name)
    assert {view: lite.count(view) for view in counts} == counts


def test_quarantine_is_suggested_only_where_it_would_help(lite):
    bad_row = "released_on,tag_code\nsoon,A1\n"
    for settings, files, helps in (
        ("", {"releases": bad_row}, True),
        ("", {"releases": bad_row, "catches": "weight_t\n5\n"}, False),
        ("colour = 1\n", {"releases": bad_row}, False),
    ):
        folder = lite.season(settings, season=f"s{len(files)}{len(settings)}", **files)
        assert ("--quarantine" in lite.cli("check", folder, code=1).err) == helps
        lite.cli("check", folder, "--quarantine", code=0 if helps else 1)
