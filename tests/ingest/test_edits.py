"""`add`, `fix` and `accept`. All records are made up."""

import subprocess

import pytest

from support.site import TAGLEDGER, analysis
from tagledger.pipeline.store.edits import fixes_of

slow = pytest.mark.slow
RELEASES = """tag_code,released_on,area,length_cm
A101,2020-04-01,South,50
A102,2020-04-01,South,52
A103,2020-04-01,South,54
A104,2020-04-01,South,56
"""
RETURNS = "tag_code,recaptured_on,length_cm,released_again\n"
PHONED = ("add", "trial/2020", "recaptures", "tag_code=A102", "recaptured_on=2020-09-01")


def loaded(site, toml="", returns="A101,2020-06-01,52,no", *flags, **files):
    folder = site.season(toml, **{"releases": RELEASES, "recaptures": RETURNS + returns} | files)
    site.run(folder, *flags)
    return folder


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def lengths(site, kind="releases"):
    return site.column(f"SELECT length_cm FROM {kind} ORDER BY tag_code, line")


def still_open(site, rule):
    return site.column(f"SELECT message FROM open_findings WHERE rule = '{rule}' ORDER BY line")


def test_a_phoned_return_that_is_typed_later_is_one_return(site):
    folder = loaded(site)
    site.cli(*PHONED, "length_cm=57", "released_again=yes")
    assert lengths(site, "recaptures") == [52, 57]
    site.run(site.season(recaptures=RETURNS + "A102,2020-09-01,58,yes\nA101,2020-06-01,52,no"))
    assert lengths(site, "recaptures") == [52, 58]
    assert "length_cm 57" in still_open(site, "added_row_differs")[0]
    edit(folder / "recaptures.csv", "A102,2020-09-01,58,yes\n", "")
    site.run(folder)
    assert lengths(site, "recaptures") == [52, 57]
    assert "unchanged" in site.run(folder).err


def test_a_fix_follows_its_row_and_lapses_when_the_cell_changes(site):
    folder = loaded(site)
    site.cli("fix", "A101", "releases", "length_cm=48", "--reason", "=misread board")
    assert (folder / "releases.csv").read_text() == RELEASES
    assert "'=misread" in (folder / "tagledger-fixes.csv").read_text("utf-8")
    edit(
        folder / "releases.csv",
        "A101,2020-04-01,South",
        "A100,2020-04-01,South,50\nA101,2020-04-02,West",
    )
    site.run(folder)
    assert lengths(site) == [50, 48, 52, 54, 56]
    (record,) = site.column("SELECT record_id FROM releases WHERE tag_code = 'A101'")
    with site.database.reading() as connection:
        (fix,) = fixes_of(connection, "releases", record)
    assert (fix["old_value"], fix["new_value"], fix["reason"]) == ("50", "48", "=misread board")
    assert fix["user_name"]
    assert fix["made_at"].endswith("UTC")
    edit(folder / "releases.csv", "West,50", "West,49")
    site.run(folder)
    assert lengths(site)[1] == 49
    (message,) = still_open(site, "lapsed_fix")
    assert "A101" in message
    assert "misread board" in message
    site.cli("fix", "A101", "releases", "length_cm=47", "--reason", "photo")
    assert lengths(site)[1] == 47
    assert not still_open(site, "lapsed_fix")


@slow
def test_an_accepted_finding_stays_closed_until_its_values_change(site):
    folder = loaded(site, analysis("growth"), "A101,2020-06-01,31,no\nA102,2020-06-01,30,no")
    site.cli("accept", "impossible_shrinkage", "A101", "--reason", "headed")
    assert len(still_open(site, "impossible_shrinkage")) == 1
    assert "open_finding" in site.warnings("growth")
    site.cli("accept", "impossible_shrinkage", "recaptures.csv:3", "--reason", "headed too")
    assert "open_finding" not in site.warnings("growth")
    edit(folder / "recaptures.csv", "A101,", "A103,2020-07-01,56,no\nA101,")
    assert "impossible_shrinkage" not in site.run(folder).err
    assert not still_open(site, "impossible_shrinkage")
    assert "open_finding" not in site.warnings("growth")
    site.cli("verify")
    edit(folder / "recaptures.csv", ",31,", ",21,")
    site.run(folder)
    assert len(still_open(site, "impossible_shrinkage")) == 1
    (folder / "tagledger-accepted.csv").unlink()
    site.run(folder)
    assert len(still_open(site, "impossible_shrinkage")) == 2
    assert "open_finding" in site.warnings("growth")


@slow
@pytest.mark.parametrize("toml", ["", "quarantine = true"])
def test_a_refused_edit_leaves_no_trace(lite, toml):
    folder = loaded(lite, toml)
    before = contents(folder)
    for command, code, words in [
        ("add 2020 recaptures tag_code=A103 recaptured_on=2019-09-01", 1, "before"),
        ("add 2020 recaptures tag_code=A103 recaptured_on=01/09/20", 1, "year first"),
        ("add 2020 recaptures tag_code=A101 recaptured_on=2020-06-01", 1, "line 2 already"),
        ("add 2020 recaptures tag_code=A103 lenght_cm=5", 2, "length_cm"),
        ("add 2021 recaptures tag_code=A103", 2, "trial/2020"),
        ("fix A101 releases length_cm=long --reason r", 1, "long"),
        ("fix A101 releases length_cm=50.0 --reason r", 1, "has these values"),
        ("fix A102 releases tag_code=A101 --reason r", 1, "already released"),
        ("fix A999 releases length_cm=5 --reason r", 1, "A999"),
        ("accept impossible_speed A101 --reason r", 1, "No impossible_speed"),
    ]:
        assert words in lite.cli(*command.split(), code=code).err
    assert contents(folder) == before
    assert lite.count("loads") == 1
    (folder / "releases.csv").write_text(RELEASES[:-20])
    assert "being copied" in lite.cli(*PHONED, code=1).err


@slow
def test_a_fix_is_in_standard_units_and_can_free_a_row_set_aside(lite):
    mapping = '[[file]]\nname = "*.csv"\ndecimal = ","\nmissing = [48]'
    releases = "tag_code;released_on;length_mm\nA101;13.04.2020 10:30;500\nA102;13.04.2020;5x0"
    loaded(lite, mapping, "", "--quarantine", releases=releases + "\nA103;13.04.2020;??1")
    lite.cli("fix", "A101", "releases", "length_cm=48", "released_on=2020-04-12", "--reason", "r")
    lite.cli("fix", "A102", "releases", "length_cm=51.5", "sex=f", "--reason", "r")
    lite.cli(
        "add", "trial/2020", "releases", "tag_code=A9", "released_on=2020-05", "length_cm=1.500"
    )
    assert lengths(lite) == [48, 51.5, 1.5]
    assert lite.count("set_aside") == 1
    assert lite.count("releases WHERE released_time = '10:30:00' OR sex = 'female'") == 2


@slow
def test_rows_without_tags_are_fixed_by_line_and_followed_by_their_values(lite):
    head, rows = "released_on,n_released,release_group\n", "2020-04-01,10,G\n" * 3
    folder = loaded(lite, "", "", releases=head + rows)
    lite.cli("fix", "releases.csv:3", "releases", "n_released=11", "--reason", "r")
    lite.cli("fix", "releases.csv:4", "releases", "n_released=12", "--reason", "r")
    lite.cli("add", "2020", "catches", "caught_on=2020-05-01", "weight_t=3")
    catches = "caught_on,weight_t,fleet\n2020-05-01,3,Coast"
    lite.run(lite.season(releases=head + "2020-04-02,10,H\n" * 5 + rows, catches=catches))
    assert lite.column("SELECT SUM(n_released) FROM releases WHERE release_group = 'G'") == [33]
    assert lite.column("SELECT file FROM catches") == ["catches.csv"]
    (folder / "releases.csv").rename(folder / "releases_final.csv")
    lite.run(folder)
    assert lite.column("SELECT SUM(n_released) FROM releases") == [83]
    assert not still_open(lite, "lapsed_fix")


@slow
def test_one_of_several_recaptures_is_named_by_its_line_and_a_code_can_be_fixed(lite):
    folder = loaded(lite, "", "A101,2020-06-01,52,yes\nA101,2020-07-01,52,yes")
    command = ("recaptures", "tag_code=A102", "--reason", "misread")
    assert "trial-2020/recaptures.csv:3" in lite.cli("fix", "A101", *command, code=1).err
    lite.cli("fix", "trial-2020/recaptures.csv:3", *command)
    lite.cli("fix", "A102", "recaptures", "length_cm=55", "--reason", "r")
    assert lengths(lite, "recaptures WHERE tag_code = 'A102'") == [55]
    edit(folder / "recaptures.csv", "A101,2020-07-01,52,yes\n", "")
    lite.run(folder)
    assert lengths(lite, "recaptures") == [52]
    assert len(still_open(lite, "lapsed_fix")) == 2


@slow
def test_added_rows_give_way_to_a_log_and_to_another_season(lite):
    loaded(lite)
    lite.cli(*PHONED, "released_again=yes")
    lite.cli("add", "trial/2020", "releases", "tag_code=A105", "released_on=2020-12-30")
    log = "tag_code,caught_on,length_cm\nA102,2020-09-01,57\nA105,2020-12-30,40"
    lite.run(lite.season(season="2021", captures=log))
    lite.cli("add", "trial/2020", "recaptures", "tag_code=A103", "recaptured_on=2020-09-01")
    assert (lite.count("releases"), lite.count("recaptures")) == (5, 3)
    lite.cli(
        "fix", "A102", "recaptures", "recaptured_on=2020-09-01", "length_cm=58", "--reason", "r"
    )
    assert lengths(lite, "recaptures") == [52, 58, None]


@slow
def test_typed_tables_work_and_a_folder_rebuilds_the_database(lite):
    fixes = "kind;tag_code;column;old;new;reason\nreleases;A102;length_cm;52.0;53;typed"
    accepted = "rule,tag_code,reason\nimpossible_shrinkage,A101,headed"
    tables = {"tagledger-fixes": fixes, "tagledger-accepted": accepted}
    folder = loaded(lite, "", "A101,2020-06-01,31,no", **tables)
    assert lengths(lite)[1] == 53
    assert lite.count("open_findings") == 0
    edit(folder / "tagledger-fixes.csv", ";typed", ";")
    assert "Line 2 gives no reason" in lite.refuse(folder)[0]["message"]
    (folder / "tagledger-fixes.csv").unlink()
    lite.run(folder)
    assert lengths(lite)[1] == 52
    assert "undone" in still_open(lite, "lapsed_fix")[0]


@slow
def test_private_columns_stay_private_and_can_be_erased(site):
    toml = '[[file]]\nname = "recaptures.csv"\nprivate = ["Phone"]\nkeep = ["*"]'
    returns = "tag_code,recaptured_on,Phone,boat\nA101,2020-06-01,555-0101,Ann"
    folder = loaded(site, toml, recaptures=returns)
    site.cli("add", "trial/2020", "recaptures", "tag_code=A103", "recaptured_on=2020-09-01")
    site.cli(*PHONED, "phone=+47 555-0102", "boat=Bea")
    site.cli("fix", "A101", "recaptures", "phone=555-0199", "boat=Anna", "--reason", "rang back")
    assert "555-0199" in site.cli("tag", "A101").out
    assert " +47 555-0102" in site.cli("tag", "A102").out
    assert site.count("recaptures WHERE extra LIKE '%Anna%' OR extra LIKE '%Bea%'") == 2
    edit(folder / "recaptures.csv", "555-0101", "555-0177")
    assert "555-01" not in site.run(folder).err
    for view in ("recaptures_history", "findings", "fix"):
        assert "555-01" not in str(site.sql(f"SELECT * FROM {view}"))
    for number in ("555-0199", "555-0102"):
        site.cli("erase", number, "--yes")
        assert number.encode() not in b"".join(contents(folder).values())
    site.run(folder)
    assert site.count("recaptures") == 3


@slow
def test_people_who_edit_at_once_lose_nothing(site):
    folder = loaded(site)
    commands = [
        ("fix", "A101", "releases", "length_cm=48", "--reason", "one"),
        PHONED,
        ("fix", "A104", "releases", "length_cm=58", "--reason", "two"),
    ]
    running = [subprocess.Popen([*TAGLEDGER, *each, "--db", site.db]) for each in commands]
    assert [process.wait() for process in running] == [0] * len(commands)
    assert lengths(site) == [48, 52, 54, 58]
    assert site.count("recaptures") == 2
    assert "unchanged" in site.run(folder).err
