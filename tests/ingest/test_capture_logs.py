"""Logs, replaced tags and reused codes settle alike in any order. All records are made up."""

from itertools import permutations

import pytest

from support.site import Site, analysis, places

HEAD = "tag_code,caught_on,age,gear,release_group,released_again,new_tag_code\n"
LOGS = {
    "2019": "A,2019-06-01,2,net,early,,\nB,2019-06-01,,,,,",
    "2020": "A,2020-06-01,3,trap,late,,\nB,2020-06-01,,,,,N\nC,2020-06-01,,,,,",
    "2021": "A,2021-06-01,4,,,no,\nN,2021-06-01,,,,,\nS5,2021-06-01,,,,,\nZ,2021-06-01,,,,,",
}
TAGGED = "released_on,tag_code,last_tag_code,second_tag_code\n2018,S1,S9,\n2018,Y,,Z\n2018,C,,"


def state(site, study="trial"):
    """Every record's place and hash, and the code that each recaptured fish was released with."""
    query = """SELECT v.season, v.file, v.line, v.tag_code, r.row_hash, {fish} AS fish
        FROM {view} v JOIN {table} r USING (record_id) WHERE v.study = '{study}' ORDER BY 1, 2, 3"""
    fish = "(SELECT tag_code FROM releases WHERE record_id = v.release_id)"
    return [
        site.sql(query.format(view=view, table=f"{view[:-1]}_record", fish=own, study=study))
        for view, own in (("releases", "NULL"), ("recaptures", fish))
    ]


def folders(site, study="trial"):
    logs = [
        site.season(study=study, season=year, captures=HEAD + rows) for year, rows in LOGS.items()
    ]
    return [site.season(study=study, season="2018", releases=TAGGED), *logs]


@pytest.mark.parametrize("step", [23, pytest.param(3, marks=pytest.mark.slow)])
def test_the_order_of_loading_does_not_matter(site, step):
    states = []
    for number, order in enumerate(list(permutations(range(4)))[::step]):
        own = folders(site, f"order {number}")
        site.cli("ingest", *(own[i] for i in order))
        states.append(state(site, f"order {number}"))
    assert states == [states[0]] * len(states)
    released, recaptured = states[0]
    assert [row["tag_code"] for row in released] == ["S1", "Y", "C", "A", "B"]
    assert [row["fish"] for row in recaptured] == ["A", "B", "C", "A", "B", "S1", "Y"]


def test_a_correction_and_a_retraction_move_the_release_and_lose_no_cell(site):
    site.run(*folders(site)[1:3])
    ids = site.column("SELECT record_id FROM recaptures WHERE tag_code = 'A'")
    site.run(
        site.season(
            analysis("recapture_rates", seasons="all"),
            captures=HEAD + LOGS["2020"] + "\nD,2020-07-01,,,,,",
        )
    )
    assert site.column("SELECT record_id FROM recaptures WHERE tag_code = 'A'") == ids

    query = "SELECT released_on, age, release_group, log_cells FROM releases WHERE tag_code = 'A'"
    site.run(site.season(season="2019", captures=HEAD + LOGS["2019"].replace("A,2019", "A,2021")))
    assert list(site.sql(query)[0].values()) == ["2020-06-01", 3, "late", '{"gear": "trap"}']
    site.cli("retract", "trial/2020")
    assert list(site.sql(query)[0].values()) == ["2021-06-01", 2, "early", '{"gear": "net"}']
    site.cli("verify")


def test_a_copied_row_is_refused_and_a_kept_fish_is_no_release(lite):
    rows = "A,2020-05-01,,,,,\nA,2020-06-01,,,,,\nK,2020-06-01,,,,no,"
    lite.run(lite.season(captures=HEAD + rows))
    assert (places(lite.findings()), lite.count("releases")) == ([("never_released", 4)], 1)
    copy = lite.season(captures_copy=HEAD + rows.replace("K,", "L,"))
    assert places(lite.refuse(copy)) == [("repeated_capture", 2), ("repeated_capture", 3)]


def test_a_faulty_row_waits_in_quarantine_and_is_a_release_once_mended(lite):
    lite.run(lite.season(captures=HEAD + "A,2020-05-01,old,,,,\nA,2020-06-01,,,,,"), "--quarantine")
    assert [lite.count(view) for view in ("releases", "recaptures", "set_aside")] == [1, 0, 1]
    assert "old" in lite.column("SELECT cells FROM set_aside")[0]
    lite.run(lite.season(captures=HEAD + "A,2020-05-01,7,,,,\nA,2020-06-01,,,,,"))
    assert lite.sql("SELECT age, line FROM releases") == [{"age": 7, "line": 2}]
    assert [lite.count(view) for view in ("recaptures", "set_aside")] == [1, 0]


def test_an_exported_log_loads_as_the_same_records(lite):
    lite.run(lite.season(captures=HEAD + "\n".join(LOGS.values())))
    lite.cli("export", "records", "--out", lite.path / "out")
    copy = Site(lite.path, lite.path / "copy.db")
    copy.run(lite.path / "out")
    hashes = [[sorted(row["row_hash"] for row in rows) for rows in state(s)] for s in (lite, copy)]
    assert hashes[0] == hashes[1]


def test_a_chain_of_new_tags_is_one_fish_until_a_link_is_corrected_away(site):
    head, later = "tag_code,recaptured_on,new_tag_code\n", "G,2020-07-01,H\nH,2020-08-01,"
    files = {"recaptures": head + "F,2020-06-01,G", "recaptures_2": head + later}
    site.run(site.season(releases="tag_code,released_on\nE,2020\nF,2020", **files))
    assert [row["fish"] for row in state(site)[1]] == ["F"] * 3
    site.run(site.season(recaptures=head + "E,2020-06-01,G"))
    assert [row["fish"] for row in state(site)[1]] == ["E"] * 3
    orphans = site.refuse(site.season(recaptures=head + "E,2020-06-01,"))
    assert places(orphans) == [("unknown_tag", 2), ("unknown_tag", 3)]
    twice = site.season(**files, releases_2="tag_code,released_on\nG,2020-06-01")
    assert places(site.refuse(twice)) == [("duplicate_tag", 2)]


def test_a_code_is_used_again_only_when_allowed_and_off_its_fish(site):
    site.run(site.season(releases="tag_code,released_on\nH,2020-02-01"))
    again = {"season": "2021", "releases": "tag_code,released_on\nH,2021-02-01"}
    for toml in ("", "reused_tags = true"):
        assert places(site.refuse(site.season(toml, **again))) == [("duplicate_tag", 2)]
    site.run(site.season(recaptures="tag_code,recaptured_on\nH,2020-05-01"))
    site.run(site.season(**again, recaptures="tag_code,recaptured_on\nH,2021-05-01"))
    query = "SELECT r.season FROM recaptures c JOIN releases r ON r.record_id = c.release_id"
    assert site.column(f"{query} ORDER BY c.recaptured_on") == ["2020", "2021"]
    undated = site.season(season="2021", recaptures="tag_code,released_again\nH,yes")
    assert places(site.refuse(undated)) == [("unclear_release", 2)]


def test_in_a_log_a_reused_code_starts_a_new_fish(lite):
    rows = "H,2020-02-01,,,,,\nH,2020-03-01,,,,no,\nH,2020-04-01,,,,,\nH,2020-05-01,,,,,"
    assert {f["rule"] for f in lite.refuse(lite.season(captures=HEAD + rows))} == {
        "recovered_twice"
    }
    lite.run(lite.season("reused_tags = true"))
    assert lite.column("SELECT line FROM releases ORDER BY line") == [2, 4]
    assert len(set(lite.column("SELECT release_id FROM recaptures"))) == 2
