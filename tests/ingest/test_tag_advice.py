"""Each message on tags, repeats, copies and links, followed as it says. All records are made up."""

import re

import openpyxl
import pytest

from support.site import analysis, places

pytestmark = pytest.mark.slow

RELEASE = "tag_code,released_on\nA1,2020-05-01\nA2,2020-05-01"
BATCHES = "release_group,released_on,n_released\nA,2020-05-01,100\nB,2020-05-02,200"
CATCHES = "caught_on,weight_t\n2020-05-01,12\n2020-05-02,14"
KEEP = '[[file]]\nname = "catches*"\nkeep = ["Ticket"]'


def advice(site, rule):
    return next(found["message"] for found in site.findings() if found["rule"] == rule)


def advised_rules(message):
    """The [rules] that a message asks for."""
    return "[rules]\n" + "\n".join(re.findall(r'\w+ = "(?:off|warning)"', message))


def total(site, column, view):
    return site.column(f"SELECT SUM({column}) FROM {view}")[0]


def tickets(first, n_rows, until=""):
    rows = (f"{first + n},2020-05-{n + 1:02},{until},{12 + n}\n" for n in range(n_rows))
    return "Ticket,caught_on,caught_until,weight_t\n" + "".join(rows)


@pytest.mark.parametrize("day", ["2020-05-01", "2020-05"])
def test_keeping_the_column_that_tells_two_catches_apart(site, day):
    rows = f"Ticket,caught_on,weight_t\n1,{day},12\n2,{day},12\n"
    site.refuse(site.season(catches=rows))
    assert "`keep`" in advice(site, "duplicate_catch")
    site.run(site.season(KEEP))
    assert (total(site, "weight_t", "catches"), site.findings()) == (24, [])


@pytest.mark.parametrize("ticket", ["2", ""])
def test_a_catch_with_the_same_ticket_or_none_is_still_a_repeat(lite, ticket):
    rows = "Ticket,caught_on,weight_t\n" + "".join(f"{t},2020-05-01,12\n" for t in (1, 2, ticket))
    assert places(lite.refuse(lite.season(KEEP, catches=rows))) == [("duplicate_catch", 4)]


@pytest.mark.parametrize(("n_rows", "rules"), [(2, []), (4, ["repeated_row"])])
def test_files_that_differ_only_in_a_kept_column_both_count(lite, n_rows, rules):
    lite.run(lite.season(KEEP, catches=tickets(100, n_rows)))
    lite.run(lite.season(catches_south=tickets(200, n_rows)))
    assert [found["rule"] for found in lite.findings()] == rules
    assert lite.count("catches") == 2 * n_rows


def test_a_long_file_that_is_only_numbered_anew_is_a_copy(lite):
    lite.refuse(lite.season(KEEP, catches=tickets(100, 12), catches_again=tickets(200, 12)))
    lite.run(lite.season(advised_rules(advice(lite, "copied_rows")) + "\n" + KEEP))
    assert lite.count("catches") == 24


@pytest.mark.parametrize("quarantine", ["", "quarantine = true\n"])
@pytest.mark.parametrize("more", [False, True])
@pytest.mark.parametrize(
    ("kind", "rows", "another"),
    [("releases", BATCHES, "\nC,2020-05-03,50"), ("catches", CATCHES, "\n2020-05-03,5")],
    ids=["releases", "catches"],
)
def test_allowing_a_file_that_repeats_another(lite, kind, rows, another, more, quarantine):
    files = {kind: rows, f"{kind}_south": rows.replace("\n", "\n\n", 1) + another * more}
    errors = lite.refuse(lite.season(quarantine, **files))
    lite.run(lite.season(quarantine + advised_rules(errors[0]["message"])))
    assert lite.count(kind) == 4 + more


def test_skipping_a_sheet_that_is_a_copy(lite):
    folder, book = lite.season(), openpyxl.Workbook()
    book.remove(book.active)
    for name, more in (("releases", "\nC,2020-05-03,50"), ("releases (2)", "\nD,2020-05-03,5")):
        sheet = book.create_sheet(name)
        for line in (BATCHES + more).split("\n"):
            sheet.append(line.split(","))
    book.save(folder / "field.xlsx")
    lite.refuse(folder)
    assert 'kind = "skip"' in advice(lite, "copied_rows")
    lite.run(lite.season('[[file]]\nname = "field.xlsx"\nsheet = "releases (2)"\nkind = "skip"'))
    assert total(lite, "n_released", "releases") == 350


@pytest.mark.parametrize("origin", ["foreign", "unpublished"])
@pytest.mark.parametrize(
    ("rule", "kind", "header", "row"),
    [
        ("unknown_tag", "recaptures", "tag_code,recaptured_on", "B7,2020-06-01"),
        ("unknown_group", "recaptures", "release_group,recaptured_on", "Z,2020-06-01"),
        ("never_released", "captures", "tag_code,caught_on,released_again", "B7,2020-06-01,no"),
    ],
)
def test_setting_the_origin_of_a_tag_with_no_release(lite, rule, kind, header, row, origin):
    folder = lite.season(releases=RELEASE, **{kind: f"{header}\n{row}"})
    lite.cli("run", folder, code=int(rule != "never_released"))
    assert "tag_origin" in advice(lite, rule)
    lite.run(lite.season(**{kind: f"{header},tag_origin\n{row},{origin}"}))
    assert (lite.column("SELECT tag_origin FROM recaptures"), lite.findings()) == ([origin], [])


def test_naming_the_season_of_a_group(lite):
    for year in ("2018", "2019"):
        lite.run(lite.season(season=year, releases=BATCHES.replace("2020", year)))
    lite.refuse(lite.season(recaptures="release_group,recaptured_on\nA,2020-06-01"))
    assert "release_season" in advice(lite, "unknown_group")
    lite.run(lite.season(recaptures="release_group,recaptured_on,release_season\nA,2020-06,2019"))
    assert lite.column("SELECT released_on FROM release_link") == ["2019-05-01"]


def test_setting_released_again_on_the_earlier_recapture(lite):
    rows = "tag_code,recaptured_on,released_again\nA1,2020-06-01,{}\nA1,2020-07-01,"
    lite.refuse(lite.season(releases=RELEASE, recaptures=rows.format("")))
    assert "released_again" in advice(lite, "recovered_twice")
    lite.run(lite.season(recaptures=rows.format("yes")))
    assert lite.count("recaptures") == 2


def test_using_a_code_again(lite):
    rows = "tag_code,recaptured_on\nA1,2020-09-01"
    lite.refuse(lite.season(releases=RELEASE + "\nA1,2020-08-01", recaptures=rows))
    assert "reused_tags = true" in advice(lite, "duplicate_tag")
    lite.refuse(lite.season("reused_tags = true"))
    assert "Add its recapture" in advice(lite, "duplicate_tag")
    lite.run(lite.season(recaptures=rows + "\nA1,2020-06-01"))
    query = """SELECT r.released_on FROM recaptures c JOIN releases r ON r.record_id = c.release_id
        ORDER BY c.line"""
    assert lite.column(query) == ["2020-08-01", "2020-05-01"]


def test_reading_releases_that_repeat_their_tags_as_a_log(lite):
    lite.refuse(lite.season(releases=RELEASE + "\nA1,2020-08-01"))
    assert 'kind = "captures"' in advice(lite, "duplicate_tag")
    block = '[[file]]\nname = "releases.csv"\nkind = "captures"\ncolumns.caught_on = "released_on"'
    lite.run(lite.season(block))
    assert (lite.count("releases"), lite.count("recaptures")) == (2, 1)


def test_reading_late_returns(lite):
    lite.run(lite.season(analysis("recapture_rates"), releases=RELEASE))
    lite.run(lite.season(season="2021", recaptures="tag_code,recaptured_on\nA1,2021-06-01"))
    assert 'add "2021"' in advice(lite, "late_return")
    lite.run(lite.season(analysis("recapture_rates", seasons=["2020", "2021"])))
    assert lite.value("recapture_rates", "tags_returned") == 1


FISH = """
[[file]]
name = "fish.csv"
kind = "releases"
columns = {{ released_on = "Out" }}
{releases}
[[file]]
name = "fish.csv"
kind = "recaptures"
columns = {{ recaptured_on = "Back" }}
{recaptures}
"""


def test_passing_over_fish_that_were_never_seen_again(lite):
    rows = "tag_code,Back\nA1,2020-06-01\nA2,"
    block = '[[file]]\nname = "fish.csv"\nkind = "recaptures"\ncolumns.recaptured_on = "Back"\n'
    lite.refuse(lite.season(block, releases=RELEASE, fish=rows))
    message = advice(lite, "maybe_not_recaptured")
    unless = re.search(r'unless\.\S+ = ""', message)[0]
    lite.run(lite.season(f'{block}{unless}\n[[file]]\nname = "fish.csv"\nkind = "skip"'))
    assert lite.count("recaptures") == 1
    lite.run(lite.season(block + advised_rules(message)))
    assert lite.count("recaptures") == 2


def test_merging_a_batch_that_each_return_repeats(lite):
    rows = "release_group,Out,n_released,Back\nA,2020-05-01,90,2020-06-01\nA,2020-05-01,90,2020-07"
    lite.refuse(lite.season(FISH.format(releases="", recaptures=""), fish=rows))
    merge = re.search("merge = true", advice(lite, "repeated_batch"))[0]
    lite.run(lite.season(FISH.format(releases=merge, recaptures="")))
    assert (total(lite, "n_released", "releases"), lite.count("recaptures")) == (90, 2)


@pytest.mark.parametrize(
    ("words", "wrong", "right", "n_tags"),
    [
        ("as release_group", "tag_code,n_released\nC7,9", "release_group,n_released\nC7,9", 9),
        (
            "n_tags to 2",
            "tag_code,last_tag_code,second_tag_code\nC1,C9,D1",
            "tag_code,last_tag_code,n_tags\nC1,C9,2",
            18,
        ),
        ("give n_released", "tag_code,age\nC1,2\n,2", "tag_code,n_released\nC1,\n,1", 2),
    ],
)
def test_describing_several_fish_as_advised(lite, words, wrong, right, n_tags):
    def dated(rows):
        return "released_on," + rows.replace("\n", "\n2020-05-01,")

    lite.cli("run", lite.season(releases=dated(wrong)), code=int(n_tags != 2))
    assert any(words in found["message"] for found in lite.findings())
    lite.run(lite.season(releases=dated(right)))
    assert total(lite, "n_released * COALESCE(n_tags, 1)", "releases") == n_tags


def test_allowing_a_file_to_be_overwritten(lite):
    lite.run(lite.season(catches=tickets(100, 4)))
    lite.refuse(
        lite.season(catches=tickets(100, 3).replace("2020-05", "2021-07").replace(",,1", ",,7"))
    )
    lite.run(lite.season(advised_rules(advice(lite, "overwritten_file"))))
    assert total(lite, "weight_t", "catches") == 72 + 73 + 74


def test_storing_a_folder_under_a_second_name(lite):
    folder = lite.season(releases=BATCHES)
    lite.run(folder)
    names = 'study = "trial"\nseason = "spring"\n'
    (folder / "season.toml").write_text(names)
    lite.refuse(folder)
    (folder / "season.toml").write_text(names + advised_rules(advice(lite, "renamed_folder")))
    lite.run(folder)
    assert total(lite, "n_released", "releases") == 600


def test_moving_a_season_to_another_folder(lite):
    first, second = lite.season(releases=BATCHES), lite.path / "second"
    lite.run(first)
    second.mkdir()
    names = (first / "season.toml").read_text()
    (second / "season.toml").write_text(names)
    (second / "releases.csv").write_text("release_group,released_on,n_released\nC,2020-08-01,70\n")
    lite.refuse(second)
    (second / "season.toml").write_text(names + advised_rules(advice(lite, "other_folder")))
    lite.run(second)
    assert total(lite, "n_released", "releases") == 70
