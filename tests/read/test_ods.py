"""What only OpenDocument workbooks have. All records are made up."""

import pytest

from support import ods
from support.ods import cell, row
from support.reading import read
from support.site import places
from tagledger.pipeline.common.findings import UnreadableError

HEADER = ["caught_on", "factory", "weight_t"]
TOP, FIRST = row(map(cell, HEADER)), [cell("2021-05-03"), cell("Vik"), cell(40)]
TALL, WIDE = 'table:number-rows-repeated="{}"', 'table:number-columns-repeated="{}"'


@pytest.fixture
def sheet(tmp_path):
    def read_sheet(*rows, styles=""):
        ods.save(tmp_path / "catches.ods", "".join(rows), styles)
        return read(tmp_path, "catches.ods", None)

    return read_sheet


def test_repeated_rows_and_columns_keep_their_places(sheet):
    gap, rest = cell("", WIDE.format(2)), cell("", WIDE.format(16_000))
    result = sheet(
        row([rest], TALL.format(3)),
        row([gap, *map(cell, HEADER), rest]),
        row([gap, *FIRST, rest], TALL.format(2)),
        row([gap, cell("2021"), cell("Nes"), cell(("=SUM(E5:E6)", 80))]),
        row([rest], TALL.format(1_048_000)),
    )
    assert (result.column("line"), places(result.findings)) == ([5, 6], [("skipped_row", 7)])


@pytest.mark.parametrize(
    "last", [row(FIRST, TALL.format(10**9)), row([cell(1, WIDE.format(10**9))])]
)
def test_repeats_cannot_fill_the_memory(sheet, last):
    with pytest.raises(UnreadableError, match="more than"):
        sheet(TOP, last)


def test_a_merged_name_holds_for_each_row(sheet):
    merged = cell("Vik", 'table:number-rows-spanned="2"')
    second = [cell("2021-05-04"), "<table:covered-table-cell/>", cell(7)]
    result = sheet(TOP, row([FIRST[0], merged, FIRST[2]]), row(second))
    assert (result.column("factory"), result.findings) == (["Vik", "Vik"], [])


def test_an_error_is_no_blank(sheet):
    error = cell(("=1/0", "#DIV/0!"), 'office:string-value=""')
    result = sheet(TOP, row(FIRST), row([*FIRST[:2], error]))
    assert places(result.findings) == [("bad_value", 3)]


@pytest.mark.parametrize("line", ['style="solid"', 'type="single"'])
def test_a_corrected_cell_is_not_one_large_number(sheet, line):
    strike = ods.STRIKE.replace('style="solid"', line)
    style = f'<style:style style:name="T1" style:family="text">{strike}</style:style>'
    corrected = cell("9 190").replace("9 ", '<text:span text:style-name="T1">9</text:span> ')
    result = sheet(TOP, row([*FIRST[:2], corrected]), styles=style)
    assert places(result.findings) == [("ambiguous", 2)]


def test_a_workbook_beside_its_export_counts_once(lite):
    folder = lite.season(catches="caught_on,factory,weight_t\n2021-05-03,Vik,40")
    ods.write_ods(folder / "catches.ods", [HEADER, ["2021-05-03", "Vik", 41]])
    lite.cli("ingest", folder)
    assert "taken for its export" in lite.findings()[0]["message"]
    assert lite.column("SELECT weight_t FROM catches") == [40]
    lite.cli("ingest", lite.season('[[file]]\nname = "catches.csv"\nkind = "skip"'))
    assert lite.column("SELECT weight_t FROM catches") == [41]


def test_a_skipped_workbook_is_not_opened(lite):
    folder = lite.season('[[file]]\nname = "wages.ods"\nkind = "skip"')
    (folder / "wages.ods").write_bytes(b"PK\x03\x04 locked")
    lite.season(catches="caught_on,weight_t\n2021-05-03,40")
    lite.cli("ingest", folder)
    assert lite.findings() == []
