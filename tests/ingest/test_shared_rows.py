"""Sheets whose rows could take a wrong meaning, and the advice on each. Records are made up."""

import re

import pytest

from support.site import places


def block(kind, *lines, name="sheet.csv"):
    return "\n".join(["[[file]]", f'name = "{name}"', f'kind = "{kind}"', *lines, ""])


def landed(factory, *more):
    columns = [f'columns.weight_t = "{factory}"', f'columns.factory.constant = "{factory}"']
    return block("catches", *columns, *more)


def test_each_column_of_landings_counts_once_through_corrections_and_quarantine(site):
    sheet = "caught_on,N,S\n2020-02,5,5\n2020-03,7,\n2020-04,x,9"
    site.run(site.season(landed("N") + landed("S"), sheet=sheet), "--quarantine")
    assert (site.column("SELECT SUM(weight_t) FROM catches"), site.count("set_aside")) == ([26], 1)
    site.run(site.season(sheet=sheet.replace("x", "4").replace("S\n", "S\n2020-01,1,1\n")))
    assert site.column("SELECT line FROM catches ORDER BY line") == [2, 2, 3, 3, 4, 5, 5]
    assert site.count("catches_history") == 7


def test_a_block_on_the_same_cells_takes_only_what_the_first_leaves(lite):
    in_kg = block(
        "catches", 'where.Unit = "kg"', 'columns.weight_t = { column = "W", unit = "kg" }'
    )
    rest = block("catches", 'columns.weight_t = "W"')
    lite.run(lite.season(in_kg + rest, sheet="caught_on,W,Unit\n2020-02,500,kg\n2020-03,2,t"))
    assert (lite.column("SELECT SUM(weight_t) FROM catches"), lite.findings()) == ([2.5], [])
    lite.run(lite.season(in_kg + rest + rest))
    assert places(lite.findings()) == [("unused_mapping", 1)]


def test_a_list_of_all_fish_is_not_taken_for_recaptures_and_the_advice_mends_it(lite):
    returns = block("recaptures", 'columns.recaptured_on = "Seen"')
    files = {
        "releases": "tag_code,released_on\nA,2020\nB,2020",
        "sheet": "tag_code,Seen\nA,2020\nB,NA",
    }
    assert places(lite.refuse(lite.season(returns, **files))) == [("maybe_not_recaptured", 3)]
    lite.run(lite.season(returns + 'unless."Seen" = ""\n' + block("skip")))
    assert lite.count("recaptures") == 1
    lite.run(lite.season('[rules]\nmaybe_not_recaptured = "off"\n' + returns))
    assert lite.count("recaptures") == 2


@pytest.mark.parametrize("group", ['columns.release_group = "Year"', ""])
def test_repeated_batches_are_refused_until_they_are_merged(lite, group):
    sheet = (
        "Year,n_released,recaptured_on,n_recaptured\n2018,90,2018,3\n2018,90,2019,2\n2019,90,2019,1"
    )
    releases = block("releases", 'columns.released_on = "Year"', group)
    returns = block("recaptures", 'columns.released_on = "Year"')
    assert places(lite.refuse(lite.season(releases + returns, sheet=sheet))) == [
        ("repeated_batch", 3)
    ]
    lite.run(lite.season(releases + "merge = true\n" + returns))
    assert lite.column("SELECT SUM(n_released) FROM releases") == [180]


def test_a_shared_column_goes_to_the_block_that_names_it(lite):
    sheet = "tag_code,released_on,recaptured_on,area,length_cm\nA,2020-01,2020-06,Bay,40"
    lite.run(
        lite.season(block("releases") + block("recaptures", 'columns.area = "area"'), sheet=sheet)
    )
    assert lite.sql("SELECT area, length_cm FROM releases") == [{"area": None, "length_cm": 40}]
    assert lite.sql("SELECT area, length_cm FROM recaptures") == [
        {"area": "Bay", "length_cm": None}
    ]


def test_untagged_fish_count_only_with_a_count(lite):
    rows = "tag_code,released_on,n_released\nA,2020,\nNA,2020,{0}\n,2020,{0}"
    for count, total, found in (("", 1, [("untagged_row", 3)]), ("1", 3, [])):
        lite.run(lite.season(releases=rows.format(count)))
        assert lite.column("SELECT SUM(n_released) FROM releases") == [total]
        assert places(lite.findings()) == found


def test_a_skip_takes_the_rest_or_a_narrower_file_and_names_what_it_took(lite):
    toml = block("catches", 'where.gear = ["seine", "trawll"]', name="c*.csv")
    toml += block("skip", name="c*.csv") + block("skip", name="c_old.csv")
    rows = "caught_on,gear,weight_t\n2020,seine,1\n2020,trawl,2"
    lite.run(lite.season(toml, c_new=rows, c_old=rows.replace("1", "7")))
    assert lite.column("SELECT weight_t FROM catches") == [1]
    messages = {finding["rule"]: finding["message"] for finding in lite.findings()}
    assert re.search(r"\bgear\b.*\btrawl\b", messages["skipped_row"])
    assert re.search(r"'trawll'.*'trawl'", messages["unused_mapping"])


def test_a_wide_table_points_to_its_recipe_and_a_bad_cell_is_set_aside_alone(lite):
    sheet = "caught_on,3,4,5\n2020,800,lots,200"
    assert "Wide tables" in lite.cli("run", lite.season(block("catches"), sheet=sheet), code=1).err
    wide = block("catches", 'unpivot = { headers = "age", cells = "n_caught" }')
    lite.run(lite.season(wide), "--quarantine")
    assert (lite.column("SELECT age FROM catches ORDER BY age"), lite.count("set_aside")) == (
        [3, 5],
        1,
    )


@pytest.mark.parametrize(
    ("text", "line", "fact"),
    [
        ("11 1;\n101 1;", 2, r"101\D+3\D+2\b"),
        ("11 1 4;", None, "groups.*covariate 1"),
        ("11 1;\n10 2", 2, "semicolon"),
        ("1A 1;", 1, "'1A'"),
        ("/* open\n11 1;", 1, r"\*/"),
    ],
)
def test_a_mark_file_that_cannot_be_read_says_why(lite, text, line, fact):
    folder = lite.season(block("captures", "occasions = [2019, 2020]", name="f.inp"))
    (folder / "f.inp").write_text(text)
    (finding,) = lite.refuse(folder)
    assert places([finding]) == [("unreadable_file", line)]
    assert re.search(fact, finding["message"])


def test_a_matrix_names_its_other_columns_and_a_row_without_its_release(lite):
    year = 'columns.release_group = "Year"'
    toml = block("releases", year, 'columns.released_on = "Year"')
    toml += block(
        "recaptures", year, 'unpivot = { headers = "recaptured_on", cells = "n_recaptured" }'
    )
    lite.run(
        lite.season(
            toml, sheet="Year,n_released,X2019,X2020,Remarks\n2019,90,3,2,ok\n2019,,,1,late"
        )
    )
    assert places(lite.findings()) == [("unused_column", 1), ("skipped_row", 3)]
    assert lite.column("SELECT SUM(n_recaptured) FROM recaptures") == [6]
    assert lite.column("SELECT n_released FROM releases") == [90]


def test_na_for_everything_of_a_recapture_is_no_recapture_and_doubtful_rows_are_named(lite):
    toml = block("releases") + block("recaptures", 'columns.area = "Found in"')
    sheet = "tag_code,released_on,recaptured_on,Found in\nA,2020-01,2020-06,NA\nB,2020-01,NA,NA"
    lite.run(lite.season(toml, sheet=sheet))
    assert lite.sql("SELECT tag_code, area FROM recaptures") == [{"tag_code": "A", "area": "NA"}]
    twice = "tag_code,caught_on\nC,2020-05-13\nC,2020-05-13"
    lite.run(lite.season(recaptures="tag_code,recaptured_on\nB,NA", captures=twice))
    assert places(lite.findings()) == [("same_day_capture", 3), ("undated_recapture", 2)]
