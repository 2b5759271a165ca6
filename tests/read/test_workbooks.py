"""What a sheet shows beside its values, and rows that sum others. All records are made up."""

import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt

from support.ods import write_ods
from support.reading import read
from support.site import places
from tagledger.pipeline.read.formats import xlsx_parts

HEADER = ["caught_on", "factory", "weight_t"]
ROWS = [HEADER, ["2021-05-03", "Vik", 40], ["2021-05-04", "Vik", 900], ["2021-05-05", "Nes", 25]]


def write_xlsx(path, rows, struck, formats, hidden, from_1904):
    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows, 1):
            sheet.set_row(line - 1, options={"hidden": line in hidden})
            for column, value in enumerate(row):
                style = {"font_strikeout": (line, column) in struck}
                style["num_format"] = formats.get(column, "General")
                value, *result = value if isinstance(value, tuple) else [value]
                sheet.write(line - 1, column, value, book.add_format(style), *result)


def write_xls(path, rows, struck, formats, hidden, from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Ark1")
    for line, row in enumerate(rows, 1):
        sheet.row(line - 1).hidden = line in hidden
        for column, value in enumerate(row):
            font = "font: struck_out on" * ((line, column) in struck)
            value = value[0] if isinstance(value, tuple) else value
            value = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
            sheet.write(line - 1, column, value, xlwt.easyxf(font, formats.get(column, "General")))
    book.save(path)


def without(pattern):
    """A writer of xlsx that leaves out, or spells in another way, what the format lets it."""

    def write(path, *content):
        write_xlsx(made := path.with_name("made.zip"), *content)
        with zipfile.ZipFile(made) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                text = old.read(name).decode()
                new.writestr(name, re.sub(*pattern, text) if "worksheets/" in name else text)

    return write


WRITERS = {
    "xlsx": write_xlsx,
    "xls": write_xls,
    "ods": write_ods,
    "no-addresses.xlsx": without((r' r="\w+"', "")),
    "some-addresses.xlsx": without((r' r="(?:[BC]\d+|[24])"', "")),
    "single-quotes.xlsx": without(('"', "'")),
}


@pytest.fixture(params=WRITERS)
def book(request, tmp_path, monkeypatch):
    """Writes and reads a workbook. A formula is its text, or a pair of that and its result."""

    def read_book(rows, toml="", *, struck=(), formats=None, hidden=(), from_1904=False):
        name = f"catches.{request.param}"
        if request.param.startswith("some"):
            monkeypatch.setattr(xlsx_parts, "_PIECE_BYTES", 37)
        WRITERS[request.param](tmp_path / name, rows, struck, formats or {}, hidden, from_1904)
        return read(tmp_path, name, None, toml)

    return read_book


def outcome(result):
    return result.column("weight_t"), sorted(places(result.findings))


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ("", ([40, 900, 25], [("hidden_row", 3)])),
        ('reading.hidden_rows = "read"', ([40, 900, 25], [])),
        ('reading.hidden_rows = "skip"', ([40, 25], [("skipped_row", 3)])),
    ],
)
def test_hidden_rows(book, toml, expected):
    assert outcome(book([*ROWS, []], toml, hidden=[3, 5])) == expected


def test_a_hidden_sheet_is_named(tmp_path):
    made = openpyxl.Workbook()
    sheet = made.create_sheet("catches old")
    sheet.sheet_state = "hidden"
    for row in ROWS:
        sheet.append(row)
    made.save(tmp_path / "a.xlsx")
    assert read(tmp_path, "a.xlsx", None).rules == ["hidden_row"]


def test_struck_out_rows_and_cells(book):
    row = [(3, column) for column in range(3)]
    assert outcome(book(ROWS, struck=row)) == ([40, 25], [("skipped_row", 3)])
    assert outcome(book(ROWS, struck=[(3, 2)])) == ([40, None, 25], [("ambiguous", 3)])
    assert outcome(book(ROWS, 'reading.struck_out = "read"', struck=row)) == ([40, 900, 25], [])


@pytest.mark.parametrize("is_inline", [False, True])
def test_a_corrected_cell_is_not_one_large_number(tmp_path, is_inline):
    with xlsxwriter.Workbook(tmp_path / "catches.xlsx", {"constant_memory": is_inline}) as made:
        sheet = made.add_worksheet()
        for line, row in enumerate(ROWS[:3]):
            sheet.write_row(line, 0, row)
        sheet.write_rich_string(2, 2, made.add_format({"font_strikeout": True}), "900", " 190")
    assert outcome(read(tmp_path, "catches.xlsx", None)) == ([40, None], [("ambiguous", 3)])


@pytest.mark.parametrize("formula", ["=SUM(C2:C4)", "=C2+C3+$C$4", "=SUBTOTAL(9,C2:C4)"])
def test_a_formula_that_sums_other_rows_is_a_total(book, formula):
    result = book([*ROWS, ["2021", "", (formula, 965)]])
    assert outcome(result) == ([40, 900, 25], [("skipped_row", 5)])


@pytest.mark.parametrize(
    "formula", ["=C4+5", "=C4", "=SUM(D5:E5)", "=1000-SUM(C2:C4)", "=AVERAGE(C2:C4)", "=C4+D5"]
)
def test_other_formulas_are_records(book, formula):
    result = book([*ROWS, ["2021-05-06", "Nes", (formula, 30)]])
    assert (result.column("line"), "skipped_row" in result.rules) == ([2, 3, 4, 5], False)


def test_a_sum_beside_the_table_takes_no_record_with_it(book):
    rows = [[*row, "", side] for row, side in zip(ROWS, ["", 1, 2, ("=E2+E3", 3)], strict=True)]
    assert book(rows).column("weight_t") == [40, 900, 25]


def test_formulas_that_were_never_computed(book):
    result = book([*ROWS[:2], ["2021-05-04", "Vik", "=450*2"]])
    assert outcome(result) == ([40, None], [("bad_value", 3)])
    assert "formula" in result.messages


def test_a_last_row_of_uncomputed_formulas_is_named(tmp_path):
    result = read(tmp_path, "catches.xlsx", [*ROWS[:2], ["=A2", "=B2", "=450*2"]])
    assert outcome(result) == ([40], [("skipped_row", 3)])


def test_a_computed_zero_is_a_zero(tmp_path):
    rows = [HEADER, ["2021", "Vik", ("=5-5", 0)], ["2021", "Nes", ("=5+5", 10)]]
    write_xlsx(tmp_path / "catches.xlsx", rows, (), {}, (), False)
    assert outcome(read(tmp_path, "catches.xlsx", None)) == ([0, 10], [])


@pytest.mark.parametrize(
    ("shape", "days", "precisions", "rules"),
    [
        ("mmm-yy", [(2021, 5, 1), (2021, 6, 1)], ["month"] * 2, []),
        ("[$-414]mmmm\\ yyyy;@", [(2021, 5, 31), (2021, 6, 30)], ["month"] * 2, []),
        ("mmm-yy", [(2009, 10, 1)], ["month"], []),
        ("yyyy", [(2020, 1, 1), (2021, 1, 1)], ["year"] * 2, []),
        ("mm/yyyy", [(2021, 5, 1), (2021, 5, 9), (2021, 5, 20)], [None] * 3, ["assumed_form"]),
        ("d-mmm-yy", [(2021, 5, 1), (2021, 6, 1)], [None] * 2, []),
        ("mmm-yy", [(2008, 9, 1), (2009, 10, 1)], [None] * 2, ["ambiguous"] * 2),
    ],
)
def test_dates_shown_as_months_and_years(book, shape, days, precisions, rules):
    result = book([HEADER, *([date(*day), "Vik", 5] for day in days)], formats={0: shape})
    assert (result.column("caught_precision"), result.rules) == (precisions, rules)


@pytest.mark.parametrize(("from_1904", "day"), [(False, "2009-07-06"), (True, "2013-07-07")])
def test_a_bare_day_number_counts_as_its_workbook_does(book, from_1904, day):
    assert book([HEADER, [40000, "Vik", 5]], from_1904=from_1904).column("caught_on") == [day]


@pytest.mark.parametrize("missing", [0, -999])
def test_a_number_that_stands_for_no_tag(book, missing):
    rows = [["tag_code", "released_on"], ["A1", "2021-05-03"], [missing, "2021-05-03"]]
    result = book(
        rows, f'reading.missing = [{missing}]\nfile = [{{name = "*", kind = "releases"}}]'
    )
    assert (result.column("tag_code"), "untagged_row" in result.rules) == (["A1"], True)


@pytest.mark.parametrize("addresses", [r"\1", ""])
@pytest.mark.parametrize("prefix", ["", "x:"])
def test_xml_as_other_programs_write_it(tmp_path, monkeypatch, prefix, addresses):
    """With a shared formula, a formula after the cells, and pieces that end anywhere."""
    monkeypatch.setattr(xlsx_parts, "_PIECE_BYTES", 37)
    rows = [*ROWS[:3], ["2021", "Vik", ("=C2+C3", 940)], ROWS[3], ROWS[3]]
    rows += [["2021", "Nes", ("=C5+C6", 50)], ["2021-05-09", "Os", 7]]
    write_xlsx(tmp_path / "made.xlsx", rows, [(5, 0), (5, 1), (5, 2)], {}, [2], False)
    with (
        zipfile.ZipFile(tmp_path / "made.xlsx") as made,
        zipfile.ZipFile(tmp_path / "catches.xlsx", "w") as changed,
    ):
        for name in made.namelist():
            text = made.read(name).decode()
            if "worksheets/" in name:
                text = text.replace("<f>C2", '<f t="shared" ref="C4:C7" si="0">C2')
                text = text.replace("<f>C5+C6</f>", '<f t="shared" si="0"/>')
                text = text.replace("</worksheet>", "<extLst><f>A1</f></extLst></worksheet>")
                text = re.sub(r'( r="\w+")', addresses, text)
                text = re.sub(r"<(/?)(?=\w)", rf"<\1{prefix}", text)
                text = text.replace("xmlns=", "xmlns:x=") if prefix else text
            changed.writestr(name, text)
    named = [("hidden_row", 2), ("skipped_row", 4), ("skipped_row", 5)]
    assert outcome(read(tmp_path, "catches.xlsx", None)) == ([40, 900, 25, 7], named)


LANDINGS = "caught_on,factory,weight_t,note\n2021-05-03,Vik,40,\n2021-05-04,Vik,60,\n"


@pytest.mark.parametrize(
    "total",
    [
        "2021,Total,100,",
        "2021,Vik,100,Sum",
        "2021-05-04,I alt,100,",
        "2021-05-04,Vik total,100,",
        "2021-05,Total for May,100,",
        ",Vik,100,subtotal",
    ],
)
def test_a_labelled_total_is_skipped_wherever_its_label_is(tmp_path, total):
    result = read(tmp_path, "catches.csv", f"{LANDINGS}{total}\n2022-01-05,Nes,7,\n")
    assert outcome(result) == ([40, 60, 7], [("skipped_row", 4)])


@pytest.mark.parametrize(
    "record", ["2020,Total,100000,", "2021-05-05,Total Fisk AS,100,", "2021,Vik,70,total loss"]
)
def test_a_record_that_only_sounds_like_a_total_is_read(tmp_path, record):
    result = read(tmp_path, "catches.csv", f"{LANDINGS}{record}\n")
    assert (result.column("line"), result.rules) == ([2, 3, 4], [])


def test_a_total_that_does_not_add_up_is_refused(tmp_path):
    result = read(tmp_path, "catches.csv", f"{LANDINGS}2021,Total,180,\n")
    assert places(result.findings) == [("unclear_total", 4)]


def test_a_mapping_may_choose_the_totals(tmp_path):
    toml = '[[file]]\nname = "*"\nkind = "skip"\nunless.factory = "Total"'
    result = read(tmp_path, "catches.csv", f"{LANDINGS}2021,Total,100,\n", toml)
    assert result.column("weight_t") == [100]
