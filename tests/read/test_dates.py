"""Day numbers, swapped dates and times of day. Each advice is followed. All cells are made up."""

from datetime import date, datetime, time

import pytest

from tests.support.reading import read

BLOCK = '[[file]]\nname = "*"\nkind = "{}"\n'
JUNE = [f"2021-06-{day}" for day in range(10, 16)]
HALF = [date(2021, 10, 6), date(2021, 11, 6), date(2021, 12, 6)]
HALF += ["13/06/2021", "14/06/2021", "15/06/2021"]


@pytest.fixture
def dates(tmp_path):
    def read_dates(cells, setting="", book=False):
        rows, toml = [["released_on"], *([cell] for cell in cells)], f"[reading]\n{setting}"
        if book:
            return read(tmp_path, "releases.xlsx", rows, toml)
        text = "n_released;released_on\n" + "".join(f"{n};{c}\n" for n, c in enumerate(cells, 7))
        return read(tmp_path, "releases.csv", text, toml)

    return read_dates


def days(result, name="released_on"):
    assert result.rules == []
    return result.column(name)


@pytest.mark.parametrize("book", [False, True])
@pytest.mark.parametrize(
    ("cells", "order", "first"),
    [
        ([41221, 41321, 42521], "mdy", "2021-04-12"),
        ([10621, 20621, 30621, 40621], "dmy", "2021-06-01"),
        ([41219, 51520, 60321], "mdy", "2019-04-12"),
        ([50412, 50413, 50520], "ymd", "2005-04-12"),
        ([81221, 91321], "mdy", "2021-08-12"),
    ],
)
def test_five_digits_are_a_date_in_the_order_that_is_set(dates, cells, order, first, book):
    assert days(dates(cells, f'date_order = "{order}"', book))[0] == first
    assert "date_order" in dates(cells, "", book).messages


def test_one_slip_does_not_turn_a_column_into_day_numbers(dates):
    result = dates([41221, 41321, 41421, 43121], 'date_order = "mdy"')
    assert (result.column("released_on")[0], result.rules) == ("2021-04-12", ["bad_value"])


@pytest.mark.parametrize("cells", [[41221], [41221, 41222], [41221, 41319]])
def test_digits_that_could_be_either_are_refused_until_a_setting_says(dates, cells):
    asked = dates(cells, 'date_order = "mdy"')
    assert (asked.rules, "day_numbers" in asked.messages) == (["doubtful_dates"], True)
    assert days(dates(cells, "day_numbers = true"))[0] == "2012-11-08"
    assert days(dates(cells, 'day_numbers = false\ndate_order = "mdy"'))[0] == "2021-04-12"


@pytest.mark.parametrize("cells", [[44319, 44320], list(range(41200, 41300, 3)), [21123, 21187]])
def test_an_order_for_other_columns_leaves_day_numbers_alone(dates, cells):
    told = dates(cells, 'date_order = "mdy"')
    assert told.rules == ["assumed_form"]
    assert told.column("released_on") == days(dates(cells, "day_numbers = true"))


def test_day_numbers_need_no_word_among_dates_and_get_one_against_the_evidence(dates):
    assert days(dates([41221, date(2012, 11, 20)], book=True))[0] == "2012-11-08"
    assert dates([41221, 41321, 42521], "day_numbers = true").rules == ["assumed_form"]


def test_months_of_five_digits_follow_their_setting(dates):
    assert days(dates([20213, 20214], "year_month = true")) == ["2021-03-01", "2021-04-01"]


@pytest.mark.parametrize("order", ["", 'date_order = "dmy"'])
@pytest.mark.parametrize("book", [True, False])
def test_swapped_dates_are_refused_until_they_are_swapped_back(dates, order, book):
    asked = dates(HALF, order, book)
    assert set(asked.rules) <= {"ambiguous", "doubtful_dates"}
    assert "swapped_dates = true" in asked.messages
    assert days(dates(HALF, f"{order}\nswapped_dates = true", book)) == JUNE
    kept = dates(HALF, f"{order}\nswapped_dates = false", book)
    assert kept.column("released_on")[0] == "2021-10-06"
    assert kept.rules == ["assumed_form"]


def test_month_first_typing_with_times_and_a_corrected_cell(dates):
    cells = [datetime(2021, month, 6, 9, 30) for month in (8, 9, 10, 11)]
    cells += [date(2021, 6, 20), "6/13/2021 10:00", "6/14/2021 11:00"]
    assert dates(cells, 'date_order = "mdy"', True).rules == ["doubtful_dates"]
    mended = dates(cells, "swapped_dates = true", True)
    assert (days(mended)[0], mended.column("released_time")[0]) == ("2021-06-08", "09:30:00")


def test_dates_that_were_not_swapped_can_be_kept(dates):
    cells = [date(2021, 6, 10), date(2021, 6, 11), "13/06/2021"]
    assert days(dates(cells, "swapped_dates = false", True))[:2] == JUNE[:2]
    assert dates(cells, 'date_order = "dmy"', True).rules == ["assumed_form"]
    assert days(dates(cells))[:2] == JUNE[:2]


@pytest.mark.parametrize(("own", "expected"), [("true", "2021-03-05"), ("false", "2021-05-03")])
def test_the_swap_is_for_the_column_that_shows_it(tmp_path, own, expected):
    rows = [["released_on", "recaptured_on"], *([date(2021, 5, 3), cell] for cell in HALF)]
    toml = "[reading]\nswapped_dates = true\n"
    result = read(tmp_path, "recaptures.xlsx", rows, toml)
    assert (result.column("recaptured_on"), result.rules) == (JUNE, ["assumed_form"])
    assert set(result.column("released_on")) == {"2021-05-03"}
    toml += BLOCK.format("recaptures")
    toml += f'columns.released_on = {{ column = "released_on", swapped_dates = {own} }}'
    assert set(days(read(tmp_path, "recaptures.xlsx", None, toml))) == {expected}


def test_a_column_in_another_order_than_the_setting_takes_its_own(tmp_path):
    text = "released_on,recaptured_on\n03/04/2021,05/06/2021\n03/04/2021,05/26/2021\n"
    toml = '[reading]\ndate_order = "dmy"\n'
    assert "doubtful_dates" in read(tmp_path, "recaptures.csv", text, toml).rules
    toml += BLOCK.format("recaptures")
    toml += 'columns.recaptured_on = { column = "recaptured_on", date_order = "mdy" }'
    result = read(tmp_path, "recaptures.csv", None, toml)
    assert days(result) == ["2021-04-03"] * 2
    assert result.column("recaptured_on") == ["2021-05-06", "2021-05-26"]


@pytest.mark.parametrize(
    ("cells", "setting", "first", "last"),
    [
        (["2009/10"], "fishing_year_starts = 9", "2009-09-01", "2010-08-31"),
        (["2009-10"], "fishing_year_starts = 9", "2009-09-01", "2010-08-31"),
        (["2009-10"], "year_month = true", "2009-10-01", "2009-10-31"),
        (["2009-10", "2009-10-17"], "year_month = true", "2009-10-01", "2009-10-31"),
        (["200910", "200911"], "year_month = true", "2009-10-01", "2009-10-31"),
        (["Mar-20"], "year_month = true", "2020-03-01", "2020-03-31"),
        (["110374"], 'date_order = "dmy"', "1974-03-11", None),
        (["03/04/2021"], 'date_order = "mdy"', "2021-03-04", None),
        (
            ["2009-10", "2009-10-17"],
            "year_month = false\nfishing_year_starts = 9",
            "2009-09-01",
            "2010-08-31",
        ),
    ],
)
def test_the_advice_on_short_dates_works(dates, cells, setting, first, last):
    asked = dates(cells).messages
    assert all(line.split()[0] in asked for line in setting.splitlines())
    result = dates(cells, setting)
    assert (days(result)[0], result.column("released_until")[0]) == (first, last)


@pytest.mark.parametrize(
    ("cell", "stored"),
    [
        ("2021-05-23 16:40", "16:40:00"),
        ("2021-05-23T16:40:05.250+02:00", "16:40:05.25 +02:00"),
        ("2021-05-23T16:40:05Z", "16:40:05 UTC"),
        ("5/23/2021 4:40:05 PM PDT", "16:40:05 PDT"),
        ("5/23/2021 12:05 a.m.", "00:05:00"),
        ("5/23/21 12:05PM (UTC-7)", "12:05:00 -07:00"),
        ("May 23, 2021 at 4 pm", "16:00:00"),
        ("23.05.2021 16.40", "16:40:00"),
        ("23.05.21, 16:40 Uhr MESZ", "16:40:00 MESZ"),
        ("23/05/2021 16h40", "16:40:00"),
        ("23/05/2021 4:40 p. m.", "16:40:00"),
        ("2021-05-23 00:00:00", None),
        (datetime(2021, 5, 23, 16, 40, 5), "16:40:05"),
        (44339.75, "18:00:00"),
    ],
)
def test_a_time_after_the_date(dates, cell, stored):
    result = dates([cell], book=not isinstance(cell, str))
    assert (days(result), result.column("released_time")) == (["2021-05-23"], [stored])


def test_a_word_after_the_time_is_not_dropped(dates):
    assert dates(["2021-05-23 4:40 em", "2021-05-23 4:40 NM"]).rules == ["bad_value"] * 2


def test_a_column_of_times(tmp_path):
    cells = [time(9, 40), "9:40 AM", 940, "0940", "9.40", "094000", 29 / 72, "1899-12-30 09:40"]
    rows = [["Time", "released_on"], *([c, "2021-05-03"] for c in [*cells, "NA", "dawn"])]
    result = read(tmp_path, "releases.xlsx", rows)
    assert result.column("released_time") == [*["09:40:00"] * len(cells), None, None]
    assert result.rules == ["unread_time"]


def test_times_beside_the_date_are_found_under_any_header(tmp_path):
    text = "Marke;Datum;Uhrzeit\nA;23.05.2021;16:40\n"
    toml = BLOCK.format("captures") + 'columns.tag_code = "Marke"\ncolumns.caught_on = "Datum"\n'
    for more, rules, stored in (
        ("", ["assumed_form"], "16:40:00"),
        ('columns.caught_time = "Uhrzeit"', [], "16:40:00"),
        ('ignore = "Uhrzeit"', [], None),
        ('keep = "Uhrzeit"', ["assumed_form"], "16:40:00"),
    ):
        result = read(tmp_path, "log.csv", text, toml + more)
        assert (result.rules, result.column("caught_time")) == (rules, [stored])
    assert result.column("extra") == ['{"Uhrzeit": "16:40"}']


def test_a_column_called_time_that_holds_none_stays_unused(tmp_path):
    result = read(tmp_path, "releases.csv", "released_on,time\n2021-05-03,2.5\n2021-05-03,45\n")
    assert result.rules == ["unused_column"]


def test_a_joined_date_and_time_have_the_evidence_of_their_column(tmp_path):
    text = "tag_code,D,T\nA,5/3/2021,4:40 PM\nB,5/23/2021,9:05 AM\n"
    toml = BLOCK.format("captures") + 'columns.caught_on = { join = "{D} {T}" }'
    result = read(tmp_path, "log.csv", text, toml)
    assert days(result, "caught_on") == ["2021-05-03", "2021-05-23"]
    assert result.column("caught_time") == ["16:40:00", "09:05:00"]
