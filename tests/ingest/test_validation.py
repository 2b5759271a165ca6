import pytest

from support.site import analysis, places

RELEASES = "released_on,tag_code,release_group\n2020-04-18,004417,a\n2020-04-18,004418,a"


def test_all_faults_come_in_one_pass_and_nothing_is_stored(site):
    folder = site.season(
        analysis("petersen", survivl=0.9, min_efficiency=50),
        releases="""
            released_on,tag_code,length_cm,sex
            2020-04-18,1,15,male
            2020-04-18,1,15,male
            2020-02-30,2,15,male
            2020-04-18,3,-4,both
            """,
        recaptures="tag_code,recaptured_on,length_cm\n1,2020-03-05,\n2,2020-05-01,\n9,2020-05-01,x",
    )
    errors = site.refuse(folder)
    assert [(e["file"], e["line"], e["rule"], e["value"]) for e in errors] == [
        ("recaptures.csv", 2, "recapture_before_release", "2020-03-05"),
        ("recaptures.csv", 4, "bad_value", "x"),
        ("recaptures.csv", 4, "unknown_tag", "9"),
        ("releases.csv", 3, "duplicate_tag", "1"),
        ("releases.csv", 4, "bad_value", "2020-02-30"),
        ("releases.csv", 5, "bad_value", "both"),
        ("releases.csv", 5, "out_of_range", "-4"),
        ("season.toml", 6, "bad_settings", "0.9"),
        ("season.toml", 7, "bad_settings", "50"),
    ]
    assert "'tagging_survival'?" in errors[-2]["message"]
    assert [site.count(view) for view in ("releases_history", "seasons", "study")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("kind", "rows", "rule"),
    [
        ("releases", "released_on,n_released\n2020,2.5", "bad_value"),
        ("releases", "released_on,n_released\n2020,99999999999", "out_of_range"),
        ("releases", "released_on,n_released\n,5", "missing_value"),
        ("releases", "released_on,released_until\n2020-05,2020-04", "conflicting_values"),
        ("releases", "released_on,tag_code,n_released\n2020,A1,5", "conflicting_values"),
        ("releases", "released_on,tag_code,last_tag_code\n2020,A9,A1", "bad_series"),
        ("releases", "released_on,tag_code,last_tag_code\n2020,,A1", "bad_series"),
        ("releases", "released_on,tag_code,last_tag_code,n_released\n2020,A1,A5,6", "bad_series"),
        ("releases", "released_on,second_tag_code\n2020,A1", "missing_value"),
        ("recaptures", "tag_code,factory\n,A", "unidentified_recapture"),
        ("recaptures", "release_group\nnobody", "unknown_group"),
        ("magnet_tests", "factory,n_seeded,n_recovered\nA,10,11", "conflicting_values"),
        ("magnet_tests", "factory,n_seeded\nA,10", "missing_value"),
        ("magnet_tests", "factory,efficiency\nA,-0.1", "out_of_range"),
        ("catches", "caught_on,weight_t\n2020,", "missing_value"),
        ("catches", "caught_on,weight_t\n2020,inf", "bad_value"),
        ("mesh_catches", "mesh_mm,length_cm,effort\n100,50,0", "conflicting_values"),
        ("survival_trials", "trial,n_survived,n_retained\na,5,6", "conflicting_values"),
    ],
)
def test_a_faulty_row_is_refused_by_its_rule(lite, kind, rows, rule):
    assert (rule, 2) in places(lite.refuse(lite.season(**{kind: rows})))


def test_a_misspelt_header_is_refused_because_its_default_would_take_over(lite):
    (error,) = lite.refuse(lite.season(releases="released_on,n_relased\n2020,500"))
    assert "n_released" in error["message"]


def test_unknown_columns_and_files_are_named(lite):
    lite.run(lite.season(releases="released_on,weather\n2020,fine", landings="a,b\n1,2"))
    found = {finding["rule"]: finding for finding in lite.findings("warning")}
    assert "weather" in found["unused_column"]["message"]
    assert found["unknown_file"]["file"] == "landings.csv"


def test_more_returns_than_releases_counts_tags_and_batches_together(site):
    recaptures = "tag_code,release_group,n_recaptured\n004417,,1\n,a,2"
    errors = site.refuse(site.season(releases=RELEASES, recaptures=recaptures))
    assert places(errors) == [("too_many_returns", 3)]


def test_a_tag_is_unique_across_seasons_but_not_across_studies(site):
    site.run(site.season(releases=RELEASES), site.season(study="other", releases=RELEASES))
    errors = site.refuse(site.season(season="2021", releases=RELEASES))
    assert "releases.csv, line 2 (2020)" in errors[0]["message"]


def test_a_recapture_finds_its_release_in_any_season(site):
    site.run(
        site.season(releases=RELEASES), site.season(season="2021", recaptures="tag_code\n004418")
    )
    joined = "FROM recaptures c JOIN releases r ON r.record_id = c.release_id"
    assert site.sql(f"SELECT r.season, r.line {joined}") == [{"season": "2020", "line": 3}]


def test_a_release_that_recaptures_depend_on_cannot_be_corrected_away(site):
    site.run(
        site.season(releases=RELEASES), site.season(season="2021", recaptures="tag_code\n004418")
    )
    (error,) = site.refuse(site.season(releases=RELEASES.replace("004418", "004419")))
    assert error["rule"] == "unknown_tag"
    assert "season 2021" in error["message"]


def test_foreign_and_unpublished_tags_need_no_release(site):
    site.run(site.season(recaptures="tag_code,tag_origin\nCA1,foreign\n,unpublished"))
    assert site.count("recaptures") == 2


def test_dates_keep_their_precision(site):
    site.run(site.season(catches="caught_on,weight_t,area\n1974-02,0,a\n1974,1,b\n1974-03-11,2,c"))
    rows = site.sql("SELECT caught_on, caught_until, caught_precision FROM catches ORDER BY line")
    assert [tuple(row.values()) for row in rows] == [
        ("1974-02-01", "1974-02-28", "month"),
        ("1974-01-01", "1974-12-31", "year"),
        ("1974-03-11", None, None),
    ]


@pytest.mark.parametrize(
    ("toml", "rule", "words"),
    [
        ("speces = 'cod'", "bad_settings", "'species'?"),
        (analysis("peterson"), "bad_settings", "'petersen'?"),
        (analysis("petersen", survival=1.5), "bad_settings", "at most 1"),
        (analysis("petersen", survival="0,89"), "bad_settings", "decimal point"),
        (analysis("petersen", survival={"male": 0.9}), "bad_settings", "'female'"),
        (
            analysis("cage_survival", "cage") + analysis("petersen", survival="cages"),
            "bad_settings",
            "'cage'",
        ),
        (
            analysis("petersen", "a", survival="b") + analysis("petersen", "b", survival="a"),
            "analysis_cycle",
            "->",
        ),
        ("species = cod", "bad_settings", "quotes"),
    ],
)
def test_faults_in_season_toml(lite, toml, rule, words):
    error = lite.refuse(lite.season(toml))[0]
    assert (error["file"], error["rule"]) == ("season.toml", rule)
    assert words in error["message"]
    assert error["line"] >= 3


def test_a_repeated_name_of_an_analysis_is_refused_at_the_second(lite):
    (error,) = lite.refuse(lite.season(analysis("petersen", "twice") * 2))
    assert (error["file"], error["rule"]) == ("season.toml", "bad_settings")
    assert (error["line"], error["value"]) == (7, "twice")


def test_a_cycle_through_another_study_is_refused(lite):
    lite.run(lite.season(analysis("petersen", "a", survival="other/2020/b")))
    folder = lite.season(analysis("petersen", "b", survival="trial/2020/a"), study="other")
    assert [error["rule"] for error in lite.refuse(folder)] == ["analysis_cycle"]


def test_a_refusal_is_logged_once_and_stops_no_other_folder(site):
    bad, good = site.season(recaptures="tag_code\n1"), site.season(study="good", releases=RELEASES)
    for _ in range(2):
        site.cli("run", bad, good, code=1)
    assert site.column("SELECT status FROM loads ORDER BY load_id") == ["refused", "loaded"]
    assert site.count("findings WHERE is_current") == 1
    site.run(site.season(recaptures="tag_code,tag_origin\n1,foreign"))
    assert site.count("findings WHERE is_current") == 0
