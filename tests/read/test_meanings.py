"""Positions, classes and short dates mean what their writer meant. Each advice is followed."""

import re
from datetime import date

import pytest
from pytest import approx

from support.reading import read, settings
from support.site import Site
from tagledger.pipeline.common.findings import joined
from tagledger.pipeline.read.files import read_chunks
from tagledger.pipeline.read.parse import parse
from tagledger.pipeline.rules.plausibility import check_plausible
from tagledger.pipeline.store.totals import Selection, read_totals
from tagledger.schema.kinds import KINDS

MAPPING = '[[file]]\nname = "*"\nkind = "releases"\n'


@pytest.fixture
def column(tmp_path):
    """Reads one column of releases."""

    def read_column(header, values, toml=""):
        dated = header != "released_on"
        rows = [header + ";released_on" * dated, *(v + ";2020" * dated for v in values)]
        return read(tmp_path, "releases.csv", "\n".join(rows) + "\n", toml)

    return read_column


def periods(result):
    return list(zip(result.column("released_on"), result.column("released_until"), strict=True))


def test_spellings_of_a_position(column):
    south = "54°07.5'S|S54°07,5\u00b4|54 07 30 S|54:07:30s|54-07.5 S|54S07.5|-54 07.5|54°07'.5 S"
    south += "|54º 7\u2032 30\u2033 S|54°7'30''S|54.125° south|\u221254.125|S 54,125"
    result = column("latitude", south.split("|"))
    assert (set(result.column("latitude")), result.rules) == ({-54.125}, [])
    result = column("longitude", ["000 45 W", "-0 45", "E 012°30'", "12 30 Ø", "1e1"])
    assert result.column("longitude") == [-0.75, -0.75, 12.5, 12.5, 10]


def test_what_is_no_position_is_refused(column):
    texts = ["54 60 N", "54°10'60''", "54 07.5 30", "54 07 E", "-54 07 S", "N 54 S", "90 30 N"]
    assert len(column("latitude", texts).rules) == len(texts)
    assert column("longitude", ["12 30 O"]).rules == ["bad_value"]


@pytest.mark.parametrize(
    ("texts", "unit"),
    [(["5407.5", "5530 S"], "ddmm"), (["540730", "-553000"], "ddmmss")],
)
def test_packed_positions_load_by_the_advice(column, texts, unit):
    refused = column("Latitude", texts)
    advice = re.search(r"columns\.latitude = \{.*?\}", refused.messages)[0]
    assert (refused.rules, unit in advice) == (["ambiguous"] * 2, True)
    assert column("Latitude", texts, MAPPING + advice).column("latitude") == [54.125, -55.5]


def test_one_slip_among_degrees_gets_no_advice_of_minutes(column):
    assert column("latitude", ["54.1", "54.2", "543"]).rules == ["out_of_range"]


def test_packed_minutes_stay_below_sixty(column):
    toml = MAPPING + 'columns.latitude = { column = "Lat", unit = "ddmm" }'
    result = column("Lat", ["5460", "5 407,5", "54°07.5'N"], toml)
    assert (result.column("latitude"), result.rules) == ([None, 54.125, 54.125], ["bad_value"])


def test_half_a_position_in_minutes_puts_the_other_half_in_doubt(tmp_path):
    content = "released_on,Lat,longitude\n2020,5407.5,130\n"
    toml = MAPPING + 'columns.latitude = { column = "Lat", unit = "ddmm" }\n'
    assert read(tmp_path, "releases.csv", content, toml).rules == ["ambiguous"]
    for unit, value in (("ddmm", 1.5), ("degrees", 130)):
        own = f'columns.longitude = {{ column = "longitude", unit = "{unit}" }}'
        assert read(tmp_path, "releases.csv", content, toml + own).column("longitude") == [value]


@pytest.mark.parametrize(
    ("header", "texts", "expected"),
    [
        ("Lon (°W)", ["20.5", "3 30 E"], [-20.5, 3.5]),
        ("Lon (°W)", ["-20.5", "3.5"], [-20.5, 3.5]),
        ("Lon E/W", ["20.5"], [20.5]),
    ],
)
def test_hemisphere_in_the_header(column, header, texts, expected):
    toml = MAPPING + f'columns.longitude = "{header}"'
    assert column(header, texts, toml).column("longitude") == expected


def test_length_classes(column):
    result = column("length_cm", ["30-34", "30 \u2013 35 cm", "30,5-31,5", "300 to 320 mm", "33"])
    assert (result.column("length_cm"), result.rules) == ([32, 32.5, 31, 31, 33], [])
    assert column("Length (mm)", ["150-159"]).column("length_cm") == [15.45]
    assert column("length_cm", ["80+", "<20", "34-30", "30-"]).rules == ["bad_value"] * 4


def test_a_class_that_excel_made_a_date_is_named_so(tmp_path):
    rows = [["mesh_mm", "length_cm"], [50, date(2020, 10, 12)]]
    assert "Format the column as text" in read(tmp_path, "mesh_catches.xlsx", rows).messages


def test_plus_groups(column):
    result = column("age", ["1", "2+", "10 +", "≥9", ">9", "3-4"])
    assert result.column("age") == [1, 2, 10, 9, None, None]
    assert result.column("plus_group") == [None, 1, 1, 1, None, None]
    assert "Write 10+" in result.messages


@pytest.mark.parametrize("ages", [["0+", "1+", "2+"], ["1+"], ["4+", "5+"]])
def test_ages_of_young_fish_are_not_taken_for_plus_groups(column, ages):
    assert "plus_groups = false" in column("age", ages).messages
    for setting, flag in (("false", None), ("true", 1)):
        result = column("age", ages, f"reading.plus_groups = {setting}")
        assert (set(result.column("plus_group")), result.rules) == ({flag}, [])


def test_a_plus_group_has_no_year_class_and_survives_an_export(site):
    releases = "released_on,tag_code,release_group,age,n_released\n"
    releases += "2020,A,a,5,1\n2020,B,b,9+,1\n2020,,b,9+,20"
    recaptures = "recaptured_on,tag_code,release_group\n2021,A,\n2021,B,\n2021,,b"
    catches = "caught_on,age,n_caught\n2009-10,5,40\n2009-10,9+,7"
    files = {"releases": releases, "recaptures": recaptures, "catches": catches}
    site.run(site.season("reading.year_month = true", **files))
    with site.database.reading() as connection:
        for kind in files:
            totals = read_totals(connection, Selection(kind, "trial", None, ["year_class"]), 1)
            born = 2004 if kind == "catches" else 2015
            assert {row[0] for row in totals.rows} == {born, None}
    site.cli("export", "records", "--out", site.path / "out")
    copy = Site(site.path, site.path / "copy.db")
    copy.run(site.path / "out")
    query = "SELECT caught_precision, age, plus_group FROM catches ORDER BY age"
    assert [tuple(row.values()) for row in copy.sql(query)] == [("month", 5, 0), ("month", 9, 1)]


@pytest.mark.parametrize(
    "texts",
    [
        ["2004-05"],
        ["2004/05", "2005/06"],
        ["2004/2005"],
        ["2004\u201305", "1999/00"],
        ["200405", "200506", "201213"],
    ],
)
def test_fishing_years_need_their_start(column, texts):
    refused = column("released_on", texts)
    assert refused.rules == ["ambiguous"] * len(texts)
    assert "fishing_year_starts" in refused.messages
    result = column("released_on", texts, "reading.fishing_year_starts = 7")
    assert (periods(result)[0], result.rules) == (("2004-07-01", "2005-06-30"), [])


def test_fishing_year_as_a_constant_and_beside_a_month(tmp_path):
    start = 'reading.fishing_year_starts = "10-15"\n'
    toml = MAPPING + 'columns.released_on = { constant = "2004-05" }'
    assert read(tmp_path, "a.csv", "tag_code\nA\n", toml).rules == ["ambiguous"]
    assert periods(read(tmp_path, "a.csv", "tag_code\nA\n", start + toml)) == [
        ("2004-10-15", "2005-10-14")
    ]
    content = "year,month\n2004/05,11\n2004/05,2\n2004-05,\n2004/05,10\n"
    days = read(tmp_path, "releases.csv", content, start).column("released_on")
    assert days == ["2004-11-01", "2005-02-01", "2004-10-15", None]


@pytest.mark.parametrize(
    ("texts", "toml", "rules"),
    [
        (["2004-05", "2004-06"], "", []),
        (["2004-05", "2004-06"], "reading.fishing_year_starts = 7", []),
        (["2004-05", "2005-06"], "reading.year_month = true", []),
        (["2004-05", "2004-05-17"], "", ["assumed_form"]),
        (["200405", "200406"], "", ["assumed_form"]),
        (["20045", "200410"], "", ["assumed_form"]),
        (["200405", "200406"], 'reading = { date_order = "dmy", year_month = true }', []),
        (["May-04"], "reading.year_month = true", []),
        (["2004M05"], "", []),
    ],
)
def test_real_months_load(column, texts, toml, rules):
    result = column("released_on", texts, toml)
    assert (periods(result)[0], result.rules) == (("2004-05-01", "2004-05-31"), rules)


def test_no_advice_makes_a_day_of_a_year_and_month(column):
    texts = ["201107", "201108", "201109"]
    slip = column("released_on", [*texts, "201131"])
    assert (len(slip.rules), "date_order" in slip.messages) == (4, False)
    assert "year_month" in column("released_on", texts, 'reading.date_order = "dmy"').messages
    days = column("released_on", texts, 'reading = { date_order = "dmy", year_month = false }')
    assert days.column("released_on")[0] == "2007-11-20"


def doubts(folder, content, toml=""):
    """The findings of plausibility on a file of releases."""
    (folder / "releases.csv").write_text(content, "utf-8")
    (chunk,) = read_chunks(folder / "releases.csv", settings(toml), [])
    rows, _ = parse(chunk, lambda _, name: name)
    return joined(check_plausible(KINDS["releases"], rows, settings(toml)))


@pytest.mark.parametrize(
    ("lengths", "toml", "n_findings"),
    [
        ([310, 480, 520], "", 1),
        ([31, 48, 52, 49, 520], "", 1),
        ([135, 150], 'species = "Capelin"', 1),
        ([135, 150], "", 0),
        ([210, 265], 'species = "bluefin tuna"', 0),
        ([210, 265], "limits.max_length_cm = 300", 0),
        ([310, 480, 520], 'rules.implausible_length = "error"', 3),
    ],
)
def test_lengths_in_mm_are_asked_about(tmp_path, lengths, toml, n_findings):
    content = "released_on,length_cm\n" + "".join(f"2020,{length}\n" for length in lengths)
    assert doubts(tmp_path, content, toml)["message"].str.contains("mm").sum() == n_findings


def test_minutes_after_a_point_are_asked_about(tmp_path):
    rows = "".join(f"2020,{60 + n % 3}.{n * 5:02},{n % 4 + 1}.{n * 4 + 3:02}\n" for n in range(12))
    content = "released_on,latitude,longitude\n" + rows
    assert doubts(tmp_path, content)["rule"].tolist() == ["position_in_minutes"]
    toml = MAPPING + "".join(
        f'columns.{name} = {{ column = "{name}", unit = "dd.mm" }}\n'
        for name in ("latitude", "longitude")
    )
    assert doubts(tmp_path, content, toml).empty
    assert read(tmp_path, "releases.csv", content, toml).column("latitude")[1] == approx(
        61 + 5 / 60
    )
