"""Each way of writing a cell gives the right value, or is refused with the cure."""

from datetime import date, datetime

import pytest

from tests.support.reading import read

KINDS = {"weight": "catches", "efficiency": "magnet_tests"}
NEEDED = {"catches": "caught_on", "magnet_tests": "factory", "recaptures": "release_group"}


@pytest.fixture
def cells(tmp_path):
    """Reads one column of cells. With no delimiter, they are in a workbook."""

    def read_cells(header, values, setting="", delimiter=";"):
        kind = next((k for word, k in KINDS.items() if word in header.lower()), "recaptures")
        rows = [[NEEDED[kind], header], *(["1974", value] for value in values)]
        toml = f"[reading]\n{setting}"
        if delimiter is None:
            return read(tmp_path, f"{kind}.xlsx", rows, toml)
        quoted = (['"' + cell.replace('"', '""') + '"' for cell in row] for row in rows)
        return read(tmp_path, f"{kind}.csv", "\n".join(map(delimiter.join, quoted)) + "\n", toml)

    return read_cells


@pytest.mark.parametrize(
    ("header", "column", "values", "expected"),
    [
        ("weight_t", "", ["12,5", "1.234,5", "1 234,5", "1.234"], [12.5, 1234.5, 1234.5, 1234]),
        ("weight_t", "", ["12.5", "1,234.5", "1,234", "1'234"], [12.5, 1234.5, 1234, 1234]),
        ("weight_t", "", ["0,125", "1,250", "NA", "500 kg"], [0.125, 1.25, None, 0.5]),
        ("n_recaptured", "", ["1.000", "2\xa0500", "0"], [1000, 2500, 0]),
        (" LENGTH  cm ", "length_cm", ["15,5"], [15.5]),
        ("Length (mm)", "length_cm", ["155"], [15.5]),
        ("Weight [kg]", "weight_t", ["2500"], [2.5]),
        ("efficiency", "", ["85%", "7,5 %", "0,9"], [0.85, 0.075, 0.9]),
        ("Efficiency (%)", "efficiency", ["85", "1"], [0.85, 0.01]),
        ("latitude", "", ["70°30'N", "70,125", "12.5 S"], [70.5, 70.125, -12.5]),
        ("longitude", "", ["-0°30'", "20°15' V"], [-0.5, -20.25]),
        ("Sex", "sex", ["F", "Female", "hunn", "hrygna", "♀"], ["female"] * 5),
        ("sex", "", ["m", "MALE", "Hann", "hængur", "U", "?"], [*["male"] * 4, None, None]),
        ("Released Again", "released_again", ["Y", "ja", "TRUE", "1.0", "já"], [1] * 5),
        ("released_again", "", ["No", "nei", "false", "0"], [0] * 4),
        ("area", "", ["NA", "None", "007"], ["NA", "None", "007"]),
        ("tag_code", "", ['="00417"', "'00418", " A1\xa0"], ["00417", "00418", "A1"]),
    ],
)
def test_values(cells, header, column, values, expected):
    result = cells(header, values)
    assert (result.column(column or header), result.rules) == (expected, [])


@pytest.mark.parametrize("delimiter", [",", None])
def test_tag_codes_stay_text(cells, delimiter):
    codes = ["00417", "12E3", "900123000456789", "3D9.1BF0E12345", "NA1"]
    result = cells("tag_code", codes, delimiter=delimiter)
    assert (result.column("tag_code"), result.rules) == (codes, [])


def test_ruined_codes_are_caught(cells):
    codes = ["9.00123E+14", "9,00123E+14", "9.00123E14", "1.2E-05", "417.0", "417.00", "12-Mar"]
    assert cells("tag_code", codes).rules == ["ruined_tag"] * len(codes)
    result = cells("tag_code", [9001230004567891, date(2020, 3, 12), 417], delimiter=None)
    assert sorted(result.rules) == ["numeric_tag", "ruined_tag", "ruined_tag"]


def test_bare_percentages_are_read_with_a_warning(cells):
    result = cells("efficiency", ["85", "-999", "60"], "missing = [-999]")
    assert (result.column("efficiency"), result.rules) == ([0.85, None, 0.6], ["assumed_form"])
    assert cells("efficiency", ["85", "0,6"]).rules == ["out_of_range"]


@pytest.mark.parametrize(("values", "delimiter"), [(["0,85"], ";"), ([0.85], None)])
def test_shares_under_a_percent_header_are_refused(cells, values, delimiter):
    result = cells("Efficiency %", values, delimiter=delimiter)
    assert result.rules == ["ambiguous"]
    assert 'unit = "share"' in result.messages


def test_points_in_positions_do_not_make_a_decimal_comma_thousands(tmp_path):
    content = "release_group;latitude;n_adjusted\nA;70.25;1,234\n"
    assert read(tmp_path, "recaptures.csv", content).rules == ["ambiguous"]


def test_spellings_of_a_day(cells):
    days = "1974-03-11|1974/3/11|19740311|11.03.1974|11.3.74|11-Mar-74|11. mars 1974|27099|27099,5"
    days += "|March 11th, 1974|Mon, 11 Mar 1974|1974-03-11T14:30:00Z|11.03.1974 14.30"
    days += "|11.03.74 kl. 9.30|11 Mar 1974 2:30 PM"
    result = cells("recaptured_on", days.split("|"))
    assert (set(result.column("recaptured_on")), result.rules) == ({"1974-03-11"}, [])


def test_excel_dates(cells):
    days = [date(1974, 3, 11), datetime(1974, 3, 11, 23, 59), 27099]
    assert set(cells("recaptured_on", days, delimiter=None).column("recaptured_on")) == {
        "1974-03-11"
    }
    half_converted = cells("recaptured_on", [date(1974, 11, 3), "25/03/1974"], delimiter=None)
    assert half_converted.rules == ["ambiguous"]


def test_months_and_years_keep_their_precision(cells):
    result = cells("recaptured_on", ["1974", "1974-02", "feb 1974"])
    assert result.column("recaptured_precision") == ["year", "month", "month"]
    assert result.column("recaptured_until") == ["1974-12-31", "1974-02-28", "1974-02-28"]


def test_a_date_in_three_columns(tmp_path):
    content = "År,Måned,Dag,tag_code\n1974,3,11,A\n74,mars,NA,B\n,,,C\n1974,,11,D\n"
    result = read(tmp_path, "recaptures.csv", content)
    assert result.column("recaptured_on") == ["1974-03-11", "1974-03-01", None, None]
    assert result.column("recaptured_precision")[:2] == [None, "month"]
    assert result.rules == ["undated_recapture", "bad_value"]


@pytest.mark.parametrize(
    ("values", "setting", "first"),
    [
        (["03/04/1974", "25/04/1974"], "", "1974-04-03"),
        (["03/04/1974", "04/25/1974"], "", "1974-03-04"),
        (["03.04.1974", "04.25.1974"], "", "1974-03-04"),
        (["11 Mar 1974"], 'date_order = "ymd"', "1974-03-11"),
        (["25.03.40"], "", "1940-03-25"),
        (["25.03.39"], "", "2039-03-25"),
        (["25.03.39"], "two_digit_years_from = 1900", "1939-03-25"),
    ],
)
def test_order_and_century(cells, values, setting, first):
    result = cells("recaptured_on", values, setting)
    assert (result.column("recaptured_on")[0], result.rules) == (first, [])


@pytest.mark.parametrize(
    ("header", "values", "delimiter", "setting", "first"),
    [
        ("weight_t", ["1,234"], ";", 'decimal = ","', 1.234),
        ("weight_t", ["1,234"], ",", 'decimal = "."', 1234),
        ("weight_t", ["1,234", "1,5", "1.5"], ";", 'decimal = ","', 1.234),
        ("n_recaptured", ["1.000"], ",", 'decimal = ","', 1000),
        ("n_adjusted", ["1,234"], "\t", 'decimal = ","', 1.234),
        ("recaptured_on", ["03/04/1974"], ",", 'date_order = "mdy"', "1974-03-04"),
        ("recaptured_on", ["12-03-11"], ",", 'date_order = "ymd"', "2012-03-11"),
        ("recaptured_on", ["25/03/74", "03/25/74"], ",", 'date_order = "dmy"', "1974-03-25"),
        ("recaptured_on", ["03.04.74", "03/25/74"], ",", 'date_order = "dmy"', "1974-04-03"),
        ("recaptured_on", ["10374", "110374"], ",", 'date_order = "dmy"', "1974-03-01"),
        ("recaptured_on", ["11031974"], ",", 'date_order = "mdy"', "1974-11-03"),
    ],
)
def test_doubt_is_refused_with_its_setting(cells, header, values, delimiter, setting, first):
    refused = cells(header, values, delimiter=delimiter)
    assert (refused.column(header)[0], set(refused.rules)) == (None, {"ambiguous"})
    assert setting.split()[0] in refused.messages
    assert cells(header, values, setting, delimiter).column(header)[0] == first


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("recaptured_on", ["31.02.1974", "1974-13", "spring", "11 Mar", "1974-75", "²", "14:30"]),
        ("n_recaptured", ["2,5", "-1", "1,2,3", "inf", "NA", "1e99", "ca 5"]),
        ("latitude", ["N", "91", "70°61'", "-70 S"]),
        ("sex", ["1", "h"]),
        ("tag_origin", ["?"]),
        ("area", ["#N/A"]),
    ],
)
def test_nonsense_gets_a_finding_on_each_line(cells, header, values):
    result = cells(header, values)
    assert [finding["line"] for finding in result.findings] == list(range(2, len(values) + 2))
    assert set(result.column(header)) == {None}


def test_names_that_differ_in_case_or_spaces_are_one(lite):
    rows = "released_on,area\n2020-03-01,Vest Fjord\n2020-03-02,VESTFJORD \n2020-03-03,NA"
    lite.run(lite.season(releases=rows))
    assert lite.column("SELECT DISTINCT area FROM releases ORDER BY area") == ["NA", "Vest Fjord"]
