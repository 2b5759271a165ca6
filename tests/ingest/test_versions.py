import shutil

from support.site import analysis, places
from tagledger.schema.base import metadata

HEADER = "released_on,tag_code,length_cm\n"


def fish(*codes):
    return HEADER + "".join(f"2020-05-01,{code},15\n" for code in codes)


def row_counts(site):
    return {name: site.count(name) for name in metadata.tables}


def test_a_second_run_adds_nothing(site):
    folder = site.seed("capelin-1974")
    site.run(folder)
    before = row_counts(site)
    assert "unchanged" in site.run(folder).err
    assert row_counts(site) == before


def test_a_corrected_count_moves_only_the_analyses_that_read_it(site):
    folder = site.seed("capelin-1975")
    site.run(folder, site.seed("capelin-cage-trials"))
    before = site.versions()
    file = folder / "recaptures.csv"
    file.write_text(file.read_text().replace("2,male,B,100", "2,male,B,101"))
    site.run(folder)
    moved = {name for name, version in site.versions().items() if version != before[name]}
    assert moved == {"1975/stock-group-2", "1975/stock-group-2-full"}
    history = site.sql(
        "SELECT version, value, is_current FROM estimate_history WHERE analysis = 'stock-group-2' "
        "AND quantity = 'tags_returned' AND stratum = '' ORDER BY version"
    )
    assert [tuple(row.values()) for row in history] == [(1, 335, 0), (2, 336, 1)]
    assert (site.count("recaptures"), site.count("recaptures_history")) == (10, 11)


def test_a_change_upstream_reaches_another_study(site):
    cages = site.seed("capelin-cage-trials")
    site.run(site.seed("capelin-1975"))
    assert "not loaded" in site.estimate("stock-group-1-full")["note"]
    site.run(cages)
    file = cages / "survival_trials.csv"
    file.write_text(file.read_text().replace("39,149,145", "39,149,140"))
    assert "stock-group-1-full" in site.run(cages).out
    assert site.estimate("stock-group-1-full")["version"] == 3
    assert site.estimate("stock-group-1")["version"] == 1


def test_rows_that_move_are_not_rewritten_and_show_their_new_lines(site):
    site.run(site.season(releases=fish("a", "b", "c", "d")))
    site.run(site.season(releases=fish("new", "a", "d", "b")))
    site.run(site.season(releases=fish("d", "x", "new", "a", "b")))
    assert site.column("SELECT tag_code FROM releases ORDER BY line") == ["d", "x", "new", "a", "b"]
    assert site.column("SELECT line FROM releases ORDER BY line") == [2, 3, 4, 5, 6]
    assert site.count("releases_history") == 6


def test_equal_rows_are_separate_fish(site):
    for count in (3, 5, 2):
        site.run(site.season(mesh_catches="mesh_mm,length_cm\n" + "100,50\n" * count))
        assert site.count("mesh_catches") == count
    assert site.count("mesh_catches_history") == 5


def test_the_same_bytes_under_another_name_add_nothing(site):
    folder = site.season(catches="caught_on,weight_t\n2020,5")
    site.run(folder)
    shutil.copy(folder / "catches.csv", folder / "catches_copy.csv")
    site.run(folder)
    assert places(site.findings()) == [("copied_file", None)]
    site.run(site.season(catches="caught_on,weight_t\n2020,6"))
    assert site.column("SELECT weight_t FROM catches") == [6]


def test_a_renamed_file_is_still_the_same_file(site):
    folder = site.season(catches="caught_on,weight_t\n2020,5")
    site.run(folder)
    (folder / "catches.csv").rename(folder / "catches_final.csv")
    site.run(folder)
    assert site.column("SELECT file FROM catches") == ["catches_final.csv"]
    site.run(site.season(catches_final="caught_on,weight_t\n2020,6"))
    assert site.column("SELECT weight_t FROM catches") == [6]


def test_a_new_file_adds_and_an_absent_one_stays(site):
    folder = site.season(releases=fish("a"))
    site.run(folder)
    (folder / "releases.csv").unlink()
    site.run(site.season(releases_week2=fish("b")))
    assert site.count("releases") == 2
    assert places(site.findings()) == [("absent_file", None)]


def test_a_tag_can_move_between_files_in_one_load(site):
    site.run(site.season(releases_a=fish("1"), releases_b=fish("2", "3"), recaptures="tag_code\n3"))
    site.run(site.season(releases_a=fish("1", "3"), releases_b=fish("2")))
    joined = "recaptures c JOIN releases r ON r.record_id = c.release_id"
    assert site.column(f"SELECT r.file FROM {joined}") == ["releases_a.csv"]


def test_a_refused_correction_leaves_the_stored_records(site):
    site.run(site.season(releases=fish("a", "b")))
    site.refuse(site.season(releases=fish("a", "c", "c")))
    assert site.column("SELECT tag_code FROM releases ORDER BY line") == ["a", "b"]


def test_an_old_result_never_passes_as_current(site):
    trials = "trial,sex,n_held,n_survived\na,male,10,9"
    toml = analysis("cage_survival", "kept", sex="male")
    site.run(site.season(toml + analysis("cage_survival", "removed"), survival_trials=trials))
    site.cli("ingest", site.season(toml, survival_trials=trials.replace("male", "female")))
    assert site.column("SELECT DISTINCT analysis FROM estimates WHERE NOT up_to_date") == ["kept"]
    site.cli("estimate")
    assert site.sql("SELECT analysis, value, version FROM estimates") == [
        {"analysis": "kept", "value": None, "version": 2}
    ]
    assert site.count("estimate_history WHERE quantity = 'survival'") == 3


def test_only_a_change_of_meaning_in_the_options_makes_a_version(lite):
    trials = "trial,n_held,n_survived\na,10,9"
    lite.run(lite.season(analysis("cage_survival"), survival_trials=trials))
    lite.run(lite.season("# a comment\n" + analysis("cage_survival", scenario="A")))
    assert lite.estimate("cage_survival")["version"] == 1
    lite.cli("estimate", lite.season(analysis("cage_survival", scenario="B")))
    assert lite.estimate("cage_survival")["version"] == 2


def test_lineage_names_the_lines_that_were_read(demo):
    rows = demo.sql(
        "SELECT file, n_records, first_line, last_line FROM lineage WHERE season = '1974' "
        "AND analysis = 'stock-group-2' AND kind = 'recaptures'"
    )
    assert rows == [{"file": "recaptures.csv", "n_records": 7, "first_line": 9, "last_line": 15}]
