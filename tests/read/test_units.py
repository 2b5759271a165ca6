"""A header's unit is understood or asked for, and a setting applies to its own column."""

import json
import re

import pytest
from pydantic import ValidationError

from tagledger.pipeline.read.formats import sheets
from tests.support.reading import read, settings

KINDS = {
    "weight_t": ("catches", "caught_on"),
    "n_caught": ("catches", "caught_on"),
    "effort": ("catches", "caught_on"),
    "age": ("catches", "caught_on"),
    "efficiency": ("magnet_tests", "factory"),
}
POUND = 0.00045359237


def block(kind, *lines):
    return "\n".join(["[[file]]", 'name = "data.*"', f'kind = "{kind}"', *lines, ""])


@pytest.fixture(params=["csv", "xlsx"])
def table(request, tmp_path):
    def read_table(rows, kind, *lines):
        if request.param == "csv":
            rows = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
        return read(tmp_path, f"data.{request.param}", rows, block(kind, *lines))

    return read_table


@pytest.fixture
def measure(tmp_path):
    def read_measure(name, header, cell="20", own="", entry=None):
        kind, needed = KINDS.get(name, ("recaptures", "release_group"))
        entry = entry or f'columns.{name} = {{ column = "{header}"{own and ", " + own} }}'
        content = f'{needed}\t"{header}"\n1974\t{cell}\n'
        result = read(tmp_path, "data.tsv", content, block(kind, entry))
        result.value = result.column(name)[0]
        return result

    return read_measure


@pytest.mark.parametrize(
    ("name", "headers", "factor"),
    [
        ("weight_t", "Landings (lbs)|Landings [pounds]|landings_lbs|Lbs landed|LANDLBS", POUND),
        (
            "weight_t",
            "Vekt (kgs)|Fang in kg|Catch, kilos|Kg round|Poids/kg|漁獲量\uff08kg\uff09",
            0.001,
        ),
        ("weight_t", "Catch (1000 t)|Catch ('000)|Catch x1000|Catch (10³ t)|Fang (Tsd. t)", 1000),
        ("weight_t", "Catch (1,000 mt)|Catch 000s|Fangst i tusen tonn|Catch (1e3 t)", 1000),
        ("weight_t", "Catch|Catch 2000|Catch (metric tons)|Landed (1 000 kg)|Catch 2019 t", 1),
        ("weight_t", "Catch (100 kg)|Catch 100 kg", 0.1),
        ("n_caught", "Catch (millions)|Numbers (10^6)|N (x 1 000 000)|N (10⁶)", 1e6),
        ("n_caught", "Catch (no.)|Catch (number of fish)|Mesh 100|Day 3|M|38 mm|Catch(s)", 1),
        ("n_recaptured", "Returns (hundreds)|Returns x100", 100),
        ("length_cm", "FL (inches)|Length in inches|Length (in)|length_in", 2.54),
        ("length_cm", "Length (FL, mm)|Lmm|Length in mm|mm fork|Lengde (millimeter)", 0.1),
        ("weight_kg", "Wt (g)|Weight in grams|RWT_g", 0.001),
        ("age", "Age (yrs)|Alder (år)|Age", 1),
        ("effort", "Effort (net nights)|Aufwand [Stunden]|Effort (kg of bait)", 1),
        ("efficiency", "Found (per cent)|% found", 0.01),
        ("latitude", "Lat (°N)|Lat (decimal degrees)|Lat (WGS84)|Lat (DD.dddd)", 1),
    ],
)
def test_units_that_are_understood(measure, name, headers, factor):
    for header in headers.split("|"):
        result = measure(name, header)
        assert (header, result.value, result.rules) == (header, pytest.approx(20 * factor), [])


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("weight_t", "Fang (Zentner)|Улов, тыс. т|Połów (tys. t)|Capturas en libras|Catch (tons)"),
        ("weight_t", "Catch (kg/day)|Catch (numbers)|Catch short tons|Boxes 50 kg|Catch cwt"),
        ("n_caught", "Catch (t)|Catch kg|Prises (milliers)|Saalis [tuhatta kpl]"),
        ("n_recaptured", "Returns (%)|Returns %"),
        ("length_cm", "Länge (in Zoll)|Length (1/10 mm)|Length (kg)|Length x10|Length ft"),
        ("length_cm", "Talla en pulgadas|Länge, Zoll"),
        ("n_caught", "Prises en milliers"),
        ("weight_t", "Połów tys. t|Catch M t|Landings k lb"),
        ("weight_kg", "Peso (arrobas)"),
        ("age", "Age (months)|age_days|Âge (mois)"),
        ("effort", "Effort (1000 hooks)|Hooks x1000"),
        ("longitude", "Longitud (°O)"),
    ],
)
def test_any_other_unit_is_asked_for_and_the_advice_loads(measure, name, headers):
    for header in headers.split("|"):
        asked = measure(name, header)
        assert (header, asked.rules) == (header, ["unclear_unit"])
        advised = measure(name, header, entry=re.search(r"columns\..*? }", asked.messages)[0])
        assert set(advised.rules) <= {"unit_differs"}
        assert advised.value == asked.value


@pytest.mark.parametrize(
    ("name", "header", "own", "value"),
    [
        ("weight_t", "Fang (Zentner)", 'unit = "kg", scale = 50', 1),
        ("weight_t", "Capturas en libras", 'unit = "lbs"', 20 * POUND),
        ("weight_t", "Połów (tys. t)", "scale = 1000", 20_000),
        ("weight_t", "Catch (1000 t)", "scale = 1000", 20_000),
        ("weight_t", "Catch (1000 t)", 'unit = "t"', 20_000),
        ("weight_t", "Catch (1000 kg)", 'unit = "t"', 20),
        ("weight_t", "Catch ('000)", 'unit = "kg"', 20),
        ("n_caught", "Catch (adults)", 'unit = "fish"', 20),
        ("effort", "Effort (1000 hooks)", "scale = 1000", 20_000),
        ("longitude", "Longitud (°O)", "scale = -1", -20),
        ("longitude", "Longitude (°W)", "scale = -1", -20),
    ],
)
def test_a_setting_completes_a_header_and_nothing_counts_twice(measure, name, header, own, value):
    result = measure(name, header, own=own)
    assert (result.value, result.rules) == (pytest.approx(value), [])


@pytest.mark.parametrize(
    ("name", "header", "own", "value"),
    [
        ("weight_t", "Catch (lbs)", 'unit = "kg"', 0.02),
        ("weight_t", "Catch (1000 t)", "scale = 1", 20),
        ("weight_t", "Catch ('000)", "scale = 100", 2000),
        ("length_cm", "FL (cm)", 'unit = "mm"', 2),
        ("n_caught", "Catch (kg)", 'unit = "fish"', 20),
    ],
)
def test_a_setting_does_not_silence_its_header(measure, name, header, own, value):
    result = measure(name, header, own=own)
    assert (result.value, result.rules) == (pytest.approx(value), ["unit_differs"])


def test_a_scaled_count_has_decimals_and_must_come_out_whole(table, measure):
    rows = [["released_on", "n_released ('000)"], [1974, 14.503], [1975, 1.1]]
    result = table(rows, "releases", 'keep = "*"')
    assert (result.column("n_released"), result.rules) == ([14503, 1100], [])
    assert measure("n_recaptured", "N x100", "0.5551").rules == ["bad_value"]
    assert measure("weight_t", "Catch (1000 t)", "5 kg").rules == ["bad_value"]


def test_a_position_is_packed_as_its_header_says(measure):
    assert measure("latitude", "Lat (DD.MM)", "61.30").value == 61.5


def test_standard_headers_take_a_unit_in_other_words(table):
    rows = [["released_on", "Length (inches)", "Weight (lbs)", "Length (total)"], [1974, 10, 2, 3]]
    result = table(rows, "releases")
    assert (result.column("length_cm"), result.column("weight_kg")) == ([25.4], [0.90718474])
    assert result.rules == ["unused_column"]


def test_a_wide_table_states_its_unit_across(table):
    rows = [["caught_on", "Cod (1000 kg)", "Ling (1000 kg)"], [1974, 2, 3]]
    wide = 'unpivot = {{ headers = "species", cells = "weight_t"{} }}'
    assert table(rows, "catches", wide.format("")).rules == []
    rows[0][1:] = ["Cod ('000 lb)", "Ling ('000 lb)"]
    assert table(rows, "catches", wide.format("")).rules == ["unclear_unit"]
    result = table(rows, "catches", wide.format(', unit = "lb", scale = 1000'))
    assert (result.column("weight_t"), result.rules) == ([0.90718474, 1.36077711], [])


@pytest.mark.parametrize(
    "entry",
    ['area = {column = "A", scale = 2}', 'length_cm = {column = "A", scale = 0}']
    + [f'length_cm = {{column = "A", scale = {scale}}}' for scale in ("-1", "nan", "true")],
)
def test_a_scale_is_a_positive_factor_of_a_measure(entry):
    with pytest.raises(ValidationError, match="scale"):
        settings(block("releases", f"columns.{entry}"))


LOG = [
    ["tag_code", "caught_on", "mm", "alive", "age"],
    ["A", "2021-07-02", 0, 1, 0],
    ["A", "2021-07-16", 357, 0, 1],
]
FATE = 'columns.released_again = "alive"'


def test_a_files_missing_does_not_pass_over_real_values(table):
    result = table(LOG, "captures", "missing = [0]", FATE, 'columns.length_cm = "mm"')
    found = {finding["column_name"]: finding["rule"] for finding in result.findings}
    assert found == {"released_again": "ambiguous", "age": "blanked_value"}
    advice = re.search(r"missing = \[.*?\]", result.messages)[0]
    result = table(LOG, "captures", FATE, f'columns.length_cm = {{ column = "mm", {advice} }}')
    assert (result.column("length_cm"), result.rules) == ([None, 35.7], [])
    assert (result.column("released_again"), result.column("age")) == ([1, 0], [0, 1])


def test_a_column_adds_to_the_files_missing_or_takes_none(table):
    rows = [["released_on", "L", "A"], [1974, -9, 0], [1974, 999, 1], [1974, 0, 2]]
    own = 'columns.length_cm = { column = "L", missing = 999 }'
    none = 'columns.age = { column = "A", missing = [] }'
    result = table(rows, "releases", "missing = [-9, 0]", own, none)
    assert (result.column("length_cm"), result.column("age")) == ([None] * 3, [0, 1, 2])
    assert result.rules == []


def test_a_code_is_doubted_only_where_it_is_like_the_values(table, monkeypatch):
    monkeypatch.setattr(sheets, "BLOCK_ROWS", 3)
    rows = [["year", "month", "day", "age", "length_cm", "area", "S"]]
    rows += [[1974, 3, 9, 9, 9, 9, 9], [1974, 3, 8, 2, 60, 8, 1], [1974, 3, 7, 3, 70, 12, 1]] * 2
    sex = 'columns.sex = { column = "S", codes = { 1 = "male", 9 = "" } }'
    result = table(rows, "releases", "missing = [9]", sex)
    assert sorted(f["column_name"] for f in result.findings) == ["area", "released_on"]


def test_a_columns_missing_tells_an_untagged_fish_and_one_not_seen_again(table):
    rows = [["T", "released_on", "Seen"], ["A", 1974, 1975], ["B", 1974, 0], ["X", 1974, 0]]
    tag = 'columns.tag_code = { column = "T", missing = "X" }'
    seen = block("recaptures", tag, 'columns.recaptured_on = { column = "Seen", missing = 0 }')
    result = table(rows, "releases", tag, seen)
    assert result.column("tag_code", "releases") == ["A", "B"]
    assert result.column("tag_code", "recaptures") == ["A"]


def test_na_is_a_blank_among_codes_unless_it_is_one_or_may_be_a_name(table):
    rows = [["released_on", "S", "A", "V"], [1974, "NA", "NA", "NA"], [1974, "1.0", 1, 1]]
    sex = 'columns.sex = { column = "S", codes = { 1 = "male" } }'
    area = 'columns.area = { column = "A", codes = { 1 = "Bay", NA = "North Atlantic" } }'
    vessel = 'columns.vessel = { column = "V", codes = { 1 = "Havdrøn" } }'
    result = table(rows, "releases", sex, area, vessel)
    assert result.column("sex") == [None, "male"]
    assert (result.column("area"), result.rules) == (["North Atlantic", "Bay"], ["bad_value"])
    assert table(rows, "releases", sex, area, vessel.replace("{ 1", '{ "" = "", 1')).rules == []


def test_a_column_with_no_header_goes_by_the_name_in_its_warning(table):
    rows = [["", "caught_on", "n_caught", "", "note"], [3, 1974, 500, "x", "a"]]
    assert "column 1, column 4" in table(rows, "catches").messages
    result = table(rows, "catches", 'columns.age = "column 1"', 'keep = "column 4"')
    assert (result.column("age"), result.rules) == ([3], [])
    assert json.loads(result.column("extra")[0]) == {"column 4": "x"}
    assert table(rows, "catches", 'ignore = ["column 1", "Column 4"]').rules == []
    assert table(rows, "catches", 'columns.age = "column 2"').rules == ["bad_header"]


def test_a_last_column_with_no_header(table):
    rows = [["caught_on", "n_caught", ""], [1974, 500, 3]]
    result = table(rows, "catches", 'columns.age = "column 3"')
    assert (result.column("age"), result.rules) == ([3], [])


def test_whole_numbers_as_programs_write_them(table):
    rows = [["released_on", "n_released", "age"], ["2018.0", "1.000E+03", "-99.0"]]
    rows += [["2.019E+03", "12.0", "3.00"], ["20200311.0", "1.2340e+03", "2.000000"]]
    result = table(rows, "releases", "missing = [-99]")
    assert result.column("released_on") == ["2018-01-01", "2019-01-01", "2020-03-11"]
    assert (result.column("n_released"), result.column("age")) == ([1000, 12, 1234], [None, 3, 2])
    parts = table([["year", "month", "day"], ["2018.0", "3.0", "11,00"]], "releases")
    assert (parts.column("released_on"), parts.rules + result.rules) == (["2018-03-11"], [])


def test_a_weight_needs_its_unit_and_stays_where_it_was_kept(table):
    bare = table([["released_on", "weight"], [1974, 2]], "releases")
    assert (bare.column("weight_kg"), bare.rules) == ([None], ["unused_column"])
    rows = [["released_on", "weight_kg"], [1974, 2.5], [1974, "heavy"]]
    assert table(rows, "releases").rules == ["bad_weight"]
    assert table(rows, "releases", 'ignore = "weight_kg"').rules == []
    for keep in ("*", "weight_kg"):
        kept = table(rows, "releases", f'keep = "{keep}"')
        assert (kept.column("weight_kg"), kept.rules) == ([2.5, None], ["unused_column"])
        assert [json.loads(cell)["weight_kg"] for cell in kept.column("extra")] == ["2.5", "heavy"]


@pytest.mark.parametrize(
    ("name", "title", "value"),
    [
        ("weight_t", "Landings in thousands of pounds", 20_000 * POUND),
        ("weight_t", "Table 3. Catch (1000 t)", 20_000),
        ("weight_t", "Fangmenge 1974 kg", 0.02),
        ("n_caught", "Catch at age in millions", 20e6),
        ("n_caught", "Prises ('000)", 20_000),
        ("length_cm", "All lengths in mm", 2),
    ],
)
def test_a_unit_in_a_title_is_asked_about_and_the_advice_loads(table, name, title, value):
    kind, needed = KINDS.get(name, ("recaptures", "release_group"))
    rows = [[title], [needed, "Menge"], ["1974", "20"]]
    asked = table(rows, kind, f'columns.{name} = "Menge"')
    assert "unclear_unit" in asked.rules
    advised = table(rows, kind, re.search(r"columns\..*? }", asked.messages)[0])
    assert (advised.rules, advised.column(name)) == (["skipped_row"], [pytest.approx(value)])


def test_other_words_of_a_title_are_no_unit(table):
    for title in ("Cod over 2 kg in 50 mm nets", "Thousand Islands station 100", "Tonnes landed"):
        rows = [[title], ["caught_on", "Menge", "n_caught"], ["1974", "20", "3"]]
        assert table(rows, "catches", 'columns.weight_t = "Menge"').rules == ["skipped_row"]


def test_a_title_gives_way_to_a_header_and_to_unpivot(table):
    rows = [["Catch in kg"], ["caught_on", "weight_t"], ["1974", "20"]]
    assert table(rows, "catches").rules == ["skipped_row"]
    rows = [["Catch in kg"], ["caught_on", "Cod", "Ling"], ["1974", "20", "30"]]
    wide = 'unpivot = {{ headers = "species", cells = "weight_t"{} }}'
    assert 'unit = "kg" in unpivot' in table(rows, "catches", wide.format("")).messages
    assert table(rows, "catches", wide.format(', unit = "kg"')).column("weight_t") == [0.02, 0.03]


def test_a_total_does_not_hide_a_blanked_value(table):
    rows = [["caught_on", "factory", "weight_t", "age"], ["1974", "A", "2", "0"]]
    rows += [["1974", "B", "3", "1"], ["1974", "Total", "5", ""]]
    assert sorted(table(rows, "catches", "missing = [0]").rules) == ["blanked_value", "skipped_row"]
