"""Files as people save them give the same records as clean ones. All records are made up."""

import csv
import io
import random
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.findings import UnreadableError
from tagledger.pipeline.read import limits, settings
from tagledger.pipeline.read.files import read_chunks
from tagledger.pipeline.read.folder import open_folder
from tagledger.pipeline.read.formats import delimited
from tagledger.pipeline.read.parse import parse
from tagledger.schema.kinds import KINDS
from tagledger.templates import new_season
from tests.support.site import places, tagledger

HEADER = ["released_on", "tag_code", "length_cm", "area"]
ROWS = [[date(2020, 3, 15), "00417", 15.5, "Båtsfjord"], [date(2020, 3, 4), "12E3", 16, "NA"]]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
HEAD, FIRST, SECOND = (",".join(map(str, row)) + "\n" for row in (HEADER, *ROWS))
CLEAN = HEAD + FIRST + SECOND
TOML = 'study = "lodde-vår"\nseason = "2020"\n'


class Read:
    """The filled cells of a file's records, their lines and kinds, and its findings."""

    def __init__(self, path, **options):
        self.records, self.lines, self.kinds, found = [], [], [], []
        for chunk in read_chunks(path, settings.Settings(study="a", season="b", **options), found):
            frame, findings = parse(chunk, lambda _, name: name)
            found += findings
            for row in frame.to_dict("records"):
                self.lines.append(row.pop("line"))
                self.kinds.append(chunk.kind)
                self.records.append(
                    {
                        name: value.date() if isinstance(value, pd.Timestamp) else value
                        for name, value in row.items()
                        if pd.notna(value)
                    }
                )
        self.findings = places(rows_of(found))


def rows_of(frames):
    return [row for frame in frames for row in frame.to_dict("records")]


def write_workbook(path, sheets, top=0, left=0):
    is_old = path.suffix == ".xls"
    book = xlwt.Workbook() if is_old else xlsxwriter.Workbook(path)
    day = xlwt.easyxf(num_format_str="M/D/YY") if is_old else book.add_format({"num_format": 14})
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if is_old else book.add_worksheet(name)
        for line, row in enumerate(rows, top):
            for column, value in enumerate(row, left):
                sheet.write(line, column, value, *[day] * isinstance(value, date))
    book.save(path) if is_old else book.close()
    return path


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", name="releases.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return Read(tmp_path / name, **options)

    return read_text


@pytest.fixture(params=["xlsx", "xls"])
def book_path(request, tmp_path):
    return tmp_path / f"releases.{request.param}"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"]
)
def test_encodings_and_line_ends(read, encoding, end):
    found = read(CLEAN.replace("\n", end), encoding)
    assert (found.records, found.lines) == (RECORDS, [2, 3])
    assert found.findings == [("assumed_form", None)] * (not encoding.startswith("utf"))


@pytest.mark.parametrize(
    ("area", "encoding", "end"),
    [
        ("Þórshöfn", "cp1252", "\r\n"),
        ("Ísafjörður", "cp1252", "\r\n"),
        ("Ísafjörður", "mac_iceland", "\r"),
        ("Île d\u2019Orléans", "cp1252", "\r\n"),
        ("MÅLØY", "cp1252", "\n"),
        ("Værøy", "mac_roman", "\n"),
    ],
)
def test_names_in_code_pages(read, area, encoding, end):
    text = CLEAN.replace("Båtsfjord", area).replace("\n", end)
    assert read(text, encoding).records[0]["area"] == area


def test_unclear_code_page_is_settled_by_the_setting_that_the_message_names(read):
    text = CLEAN.replace("Båtsfjord", "Мурманск")
    with pytest.raises(UnreadableError, match="set encoding"):
        read(text, "cp1251")
    assert read(text, "cp1251", reading={"encoding": "cp1251"}).records[0]["area"] == "Мурманск"


def test_two_encodings_in_one_file_are_refused(tmp_path):
    path = tmp_path / "releases.csv"
    path.write_bytes(CLEAN.encode() + "2020-03-05,9,14,Vardø\n".encode("cp1252"))
    with pytest.raises(UnreadableError, match=r"UTF-8.*'Vard") as refusal:
        Read(path)
    assert refusal.value.rule == "unreadable_file"


@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize("mark", ",;\t|")
def test_delimiters(read, mark, is_declared):
    text = f"sep={mark}\n" * is_declared + CLEAN.replace(",", mark)
    found = read(text, name="releases.tsv" if mark == "\t" else "releases.csv")
    assert (found.records, found.findings) == (RECORDS, [])
    assert found.lines == [2 + is_declared, 3 + is_declared]


@pytest.mark.parametrize(
    ("text", "lines", "skipped"),
    [
        ("Tagging, spring 2020\n\n" + CLEAN, [4, 5], [1]),
        ("\n" + HEAD + ",,,\n" + FIRST + "\n \n" + SECOND + ",,,\n\n", [4, 7], []),
        ("".join(f",{line},,\n" for line in CLEAN.replace(",", ",,").splitlines()), [2, 3], []),
        (CLEAN + "Total,,31.5,\n", [2, 3], [4]),
        (CLEAN + ",Sum:,31.5,\n", [2, 3], [4]),
        (HEAD + FIRST + HEAD + SECOND, [2, 4], [3]),
        (HEAD + "-,-,(cm),\n" + FIRST + SECOND, [3, 4], [2]),
        (HEAD + FIRST.replace("\n", "\r\n") + SECOND.strip(), [2, 3], []),
        (CLEAN + "\x1a", [2, 3], []),
        ('Released On, TAG CODE ,"Length\n(cm)",Area\n' + FIRST + SECOND, [3, 4], []),
    ],
    ids=["title", "gaps", "columns", "total", "sum", "page", "units", "mixed", "dos", "header"],
)
def test_rows_and_columns_around_the_records(read, text, lines, skipped):
    found = read(text)
    assert (found.records, found.lines) == (RECORDS, lines)
    assert found.findings == [("skipped_row", line) for line in skipped]


def test_unit_that_contradicts_the_header_is_not_passed_over(read):
    assert read(HEAD + ",,mm,\n" + FIRST).findings == [("bad_value", 2)]


def test_dated_row_is_no_total(read):
    found = read("area,released_on,n_released\nTotal,2020,5\n")
    assert (found.lines, found.findings) == ([2], [])


@pytest.mark.parametrize("block", [10, 45, 2**23])
def test_quoted_line_break_keeps_later_lines_right(read, monkeypatch, block):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", block)
    found = read('released_on,note\n2020,a\n2020,"b, ""c""\r\nd"\n2020,e\n')
    assert [record["note"] for record in found.records] == ["a", 'b, "c"\nd', "e"]
    assert found.lines == [2, 3, 5]


@pytest.mark.parametrize("rows", ['2020,1,1,"A\n2020,2,1,B\n', '2020,1,1,"\n2020,2,1,"\n'])
def test_stray_quotation_marks_never_swallow_rows(read, rows):
    with pytest.raises(UnreadableError, match="quotation mark") as refusal:
        read(HEAD + FIRST + rows)
    assert refusal.value.line == 3


def test_ragged_rows(read):
    found = read(HEAD + "2020,1,15,5,A\n2020,2,15\n2020,3,15,A,,\n")
    assert (found.lines, found.findings) == ([2, 3, 4], [("ragged_row", 2), ("short_row", 3)])


@pytest.mark.parametrize(("text", "cause"), [("", "empty"), ("%PDF\0\1\2abcdef", "not a text")])
def test_file_without_a_table(read, text, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(text)


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 2)])
def test_workbook_with_title_gaps_and_total(book_path, top, left):
    rows = [["Spring tagging"], [], HEADER, ROWS[0], [], ROWS[1], ["Total", "", 31.5]]
    found = Read(write_workbook(book_path, {"Ark1": rows, "Ark2": []}, top, left))
    assert (found.records, found.lines) == (RECORDS, [top + 4, top + 6])
    assert found.findings == [("skipped_row", top + 1), ("skipped_row", top + 7)]


def test_sheet_per_kind(book_path):
    sheets = {
        "Releases": [HEADER, *ROWS],
        "Magnet tests": [["factory", "efficiency"], ["Melbu", 0.8]],
        "Notes": [["Typed from the log"]],
    }
    found = Read(write_workbook(book_path.with_stem("records"), sheets))
    assert found.kinds == ["releases", "releases", "magnet_tests"]
    assert found.records == [*RECORDS, {"factory": "Melbu", "efficiency": 0.8}]
    assert found.findings == [("unknown_file", None)]


def test_two_unnamed_tables_are_refused(book_path):
    with pytest.raises(UnreadableError, match=r"Ark1.*Copy") as refusal:
        Read(write_workbook(book_path, {"Ark1": [HEADER, *ROWS], "Copy": [HEADER, *ROWS]}))
    assert refusal.value.rule == "ambiguous"


def test_content_counts_for_more_than_the_ending(read, book_path):
    assert read(CLEAN, name=book_path.name).records == RECORDS
    write_workbook(book_path, {"Ark1": [HEADER, *ROWS]})
    assert Read(book_path.rename(book_path.with_suffix(".csv"))).records == RECORDS


def test_merged_cell_holds_for_each_of_its_rows(book_path):
    is_old = book_path.suffix == ".xls"
    book = xlwt.Workbook() if is_old else xlsxwriter.Workbook(book_path)
    sheet = book.add_sheet("Ark1") if is_old else book.add_worksheet()
    for line, row in enumerate([["released_on", "area"], ["2020"], ["2021"], ["2022"]], 1):
        for column, value in enumerate(row, 1):
            sheet.write(line, column, value)
    sheet.write_merge(2, 3, 2, 2, "Vardø") if is_old else sheet.merge_range(2, 2, 3, 2, "Vardø")
    book.save(book_path) if is_old else book.close()
    assert [record.get("area") for record in Read(book_path).records] == ["Vardø", "Vardø", None]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_error_or_uncalculated_formula_is_no_blank(tmp_path, cell):
    book = openpyxl.Workbook()
    for row in (["released_on", "n_released"], [2020, 5], [2020, cell]):
        book.active.append(row)
    book.save(tmp_path / "releases.xlsx")
    assert Read(tmp_path / "releases.xlsx").findings == [("bad_value", 3)]


def test_error_in_an_old_workbook_is_no_blank(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Blank")
    sheet = book.add_sheet("releases")
    for line, row in enumerate([["released_on", "n_released"], [2020, 5], [2020]]):
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "records.xls")
    assert Read(tmp_path / "records.xls").findings == [("bad_value", 3)]


@pytest.mark.parametrize("share", [0.01, 0.3, 0.6])
def test_damaged_workbook(book_path, share):
    content = write_workbook(book_path, {"Ark1": [HEADER, *ROWS * 200]}).read_bytes()
    book_path.write_bytes(content[: int(len(content) * share)])
    with pytest.raises(UnreadableError, match=r"\bdamaged\b") as refusal:
        Read(book_path)
    assert refusal.value.rule == "unreadable_file"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_from_notepad(tmp_path, encoding):
    (tmp_path / "season.toml").write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    file = settings.read_settings(tmp_path)
    assert (file.settings.study, file.findings) == ("lodde-vår", [])


def test_settings_copied_from_a_web_page_on_a_mac(tmp_path):
    text = TOML.replace(" ", "\xa0").replace("å", "a\u030a")
    (tmp_path / "season.toml").write_text(text, "utf-8")
    assert settings.read_settings(tmp_path).settings.study == "lodde-vår"


@pytest.mark.parametrize(
    ("name", "text", "line", "advice"),
    [
        ("season.toml.txt", TOML, None, "Take the .txt off"),
        ("season.toml", TOML + "species = \u201ccod\u201d\n", 3, "straight quotes"),
        ("season.toml", TOML + "quarantin = true\n", 3, "'quarantine'"),
        ("season.toml", TOML + "#" * limits.SETTINGS_BYTES, None, "1 MB"),
    ],
    ids=["ending", "quotes", "key", "size"],
)
def test_faulty_settings(tmp_path, name, text, line, advice):
    (tmp_path / name).write_text(text, "utf-8")
    (finding,) = rows_of(settings.read_settings(tmp_path).findings)
    assert (finding["rule"], finding["line"]) == ("bad_settings", line)
    assert advice in finding["message"]


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        (HEAD.strip() + ",x" * limits.COLUMNS + "\n", "1,000 columns", 1),
        (CLEAN + "2020" + ",x" * limits.COLUMNS, "1,000 columns", 4),
        (CLEAN + "2020,1,1," + "x" * (limits.CELL_CHARACTERS + 1), "10,000 characters", 4),
        (CLEAN + "x" * (limits.LINE_CHARACTERS + 1), "1,000,000 characters", 4),
    ],
    ids=["header", "row", "cell", "line"],
)
def test_limits_of_text_files(read, text, cause, line):
    with pytest.raises(UnreadableError, match=cause) as refusal:
        read(text)
    assert refusal.value.line == line


def test_header_must_be_near_the_top(read):
    assert read("Title\n" * (limits.TITLE_ROWS - 1) + CLEAN).records == RECORDS
    assert read("Title\n" * limits.TITLE_ROWS + CLEAN).findings == [("bad_header", 1)]


@pytest.mark.parametrize(
    ("cell", "value", "cause"),
    [
        ("XFD2", "x", "1,000 columns"),
        ("ZZ1000000", "x", "50,000,000 cells"),
        ("A2", "x" * (limits.CELL_CHARACTERS + 1), "10,000 characters"),
    ],
    ids=["columns", "cells", "cell"],
)
def test_limits_of_sheets(tmp_path, cell, value, cause):
    with xlsxwriter.Workbook(tmp_path / "releases.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write(cell, value)
    with pytest.raises(UnreadableError, match=cause):
        Read(tmp_path / "releases.xlsx")


def test_limit_of_unpacked_size(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "releases.xlsx", {"Ark1": [HEADER, *ROWS]})
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", path.stat().st_size)
    with pytest.raises(UnreadableError, match=r"\b0 MB") as refusal:
        Read(path)
    assert refusal.value.rule == "unreadable_file"


def test_limit_of_file_size(lite, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    (finding,) = lite.refuse(lite.season(releases=CLEAN))
    assert (finding["rule"], finding["file"]) == ("unreadable_file", "releases.csv")


def test_folder_names_the_data_that_it_does_not_read(tmp_path):
    (tmp_path / "season.toml").write_text(TOML, "utf-8")
    for name in ("Releases 2020.CSV", "~$releases.xlsx", "._catches.csv", "fish.csv", "a.dbf"):
        (tmp_path / name).write_text(CLEAN, "utf-8")
    folder = open_folder(tmp_path)
    assert [file.name for file in folder.files] == ["Releases 2020.CSV"]
    assert [finding["file"] for finding in rows_of(folder.findings)] == ["a.dbf", "fish.csv"]


def test_folder_names_every_other_file_until_a_mapping_skips_it(tmp_path):
    names = ["README.md", "a.accdb", "b.rds", "catches.csv.part", "fish.inp", "old", "plan.docx"]
    (tmp_path / "old" / "May").mkdir(parents=True)
    for name in (*set(names) - {"old"}, "old/May/c.sav", "Thumbs.db", "a.laccdb", ".hidden"):
        (tmp_path / name).write_text("text", "utf-8")
    (tmp_path / "season.toml").write_text(TOML, "utf-8")
    assert [finding["file"] for finding in rows_of(open_folder(tmp_path).findings)] == names
    kinds = dict.fromkeys(names, "skip") | {"fish.inp": "releases"}
    blocks = (f'[[file]]\nname = "{name}"\nkind = "{kind}"\n' for name, kind in kinds.items())
    (tmp_path / "season.toml").write_text(TOML + "".join(blocks), "utf-8")
    folder = open_folder(tmp_path)
    assert ([file.name for file in folder.files], folder.findings) == (["fish.inp"], [])


def test_norwegian_csv_and_old_workbook_load_together(lite):
    folder = lite.season()
    text = "Merking\r\nReleased on;Tag code;Length cm;Area\r\n15.03.2020;00417;15,5;Vardø\r\n"
    (folder / "releases.csv").write_bytes(text.encode("cp1252"))
    rows = [["tag_code", "recaptured_on"], ["00417", date(2020, 4, 1)]]
    write_workbook(folder / "recaptures.xls", {"Ark1": rows})
    lite.run(folder)
    assert lite.sql("SELECT tag_code, length_cm, area, line FROM releases") == [
        {"tag_code": "00417", "length_cm": 15.5, "area": "Vardø", "line": 3}
    ]
    assert lite.column("SELECT recaptured_on FROM recaptures") == ["2020-04-01"]


@pytest.mark.parametrize("excel", [False, True])
def test_new_folder_loads_empty_and_filled_in(lite, excel):
    folder = lite.path / "new"
    options = ["--format", "xlsx"] * excel
    made = tagledger("new", folder, "--study", "vår", "--season", "2020", *options)
    assert made.code == 0, made.err
    lite.run(folder)
    assert lite.findings() == []
    if excel:
        book = openpyxl.load_workbook(folder / "records.xlsx")
        book["releases"].append([date(2020, 3, 15), None, None, "00417"])
        book.save(folder / "records.xlsx")
    else:
        header = (folder / "releases.csv").read_text("utf-8-sig")
        row = "2020-03-15,,,00417" + "," * (header.count(",") - 3)
        (folder / "releases.csv").write_text(header + row, "utf-8")
    lite.run(folder)
    assert lite.column("SELECT tag_code FROM releases") == ["00417"]


def test_template_has_tag_columns_as_text_and_is_never_overwritten(tmp_path):
    new_season(tmp_path, "a", "b", excel=True)
    book = openpyxl.load_workbook(tmp_path / "records.xlsx")
    assert book.sheetnames == list(KINDS)
    formats = [
        next(d for d in sheet.column_dimensions.values() if d.min <= c.column <= d.max)
        for sheet in book
        for c in sheet[1]
        if c.value.endswith("tag_code")
    ]
    assert [column.number_format for column in formats] == ["@"] * 5
    with pytest.raises(TagledgerError, match=r"season\.toml"):
        new_season(tmp_path, "a", "b", excel=False)


def random_value(rng, field):
    choices = {
        "date": [date(rng.randint(1950, 2020), rng.randint(1, 12), rng.randint(13, 28))],
        "tag": [f"{rng.randrange(999):05}", "12E3", str(rng.randrange(10**14, 10**15))],
        "name": ["Båtsfjord", "NA", "Vardø; east", "Bay, inner", "4"],
        "text": ['a "big" one', "two\nlines", "tab\there", "Tromsø"],
        "time": [f"{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.randrange(60):02}"],
        "choice": field.choices,
        "boolean": [True, False],
        "count": [rng.randint(int(field.minimum or 1), int(field.maximum or 900))],
        "number": [rng.randint(1, 99 * min(field.maximum or 80, 80)) / 100],
    }
    return rng.choice(choices[field.type])


def write_random_text(rng, path, rows):
    """Returns the line on which each row starts."""
    mark, decimal = rng.choice([",.", ",,", ";,", ";.", "\t.", "\t,"])
    day = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"])
    end, quoting = rng.choice(["\n", "\r\n", "\r"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    spellings = {
        date: lambda value: value.strftime(day),
        float: lambda value: str(value).replace(".", decimal),
        bool: lambda value: "yes" if value else "no",
    }
    stream, lines = io.StringIO(), []
    stream.write(rng.choice(["", f"sep={mark}\n"]))
    writer = csv.writer(stream, delimiter=mark, quoting=quoting, lineterminator="\n")
    for row in rows:
        lines.append(stream.getvalue().count("\n") + 1)
        writer.writerow([spellings.get(type(value), str)(value) for value in row])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"])
    path.write_bytes(stream.getvalue().replace("\n", end).encode(encoding))
    return lines


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_random_records_in_random_dialects_read_back_the_same(tmp_path, kind, seed):
    rng = random.Random(f"{kind} {seed}")
    fields = [f for f in KINDS[kind].fields if f.name != "extra" and not f.name.endswith("_until")]
    rng.shuffle(fields)
    records = [
        {f.name: random_value(rng, f) for f in fields if f.required or rng.random() < 0.8}
        for _ in range(rng.randint(1, 8))
    ]
    spell = rng.choice([str, str.upper, lambda name: name.replace("_", " ").title()])
    margin = [""] * rng.randrange(2)
    rows = [*rng.choice([[], [["Field log"], []]]), margin + [spell(f.name) for f in fields]]
    positions = []
    for record in records:
        rows += [[]] * (rng.random() < 0.2)
        positions.append(len(rows))
        rows.append(margin + [record.get(f.name, "") for f in fields])
    path = tmp_path / f"{kind}.{rng.choice(['csv', 'csv', 'tsv', 'xlsx', 'xls'])}"
    if path.suffix.startswith(".xls"):
        write_workbook(path, {"Ark1": rows})
        lines = range(1, len(rows) + 1)
    else:
        lines = write_random_text(rng, path, rows)
    found = Read(path)
    assert found.records == records
    assert found.lines == [lines[position] for position in positions]
    assert {rule for rule, _ in found.findings} <= {"skipped_row", "assumed_form", "numbered_nets"}
