"""`new --from` drafts a mapping. All records are made up, but for the two public files."""

import json
import tomllib
from datetime import date

import pytest
from xlsxwriter import Workbook

from support.ods import write_ods
from support.site import SEEDS, public_data, tagledger, text


def draft(site, rows, name="sheet.csv"):
    (site.path / name).write_text(text(rows), "utf-8")
    return draft_of(site, site.path / name)


def draft_of(site, *paths):
    folder = site.path / "2021"
    made = tagledger("new", folder, "--study", "cod", *(x for p in paths for x in ("--from", p)))
    assert made.code == 0, made.err
    return folder


def edit(folder, old, new):
    path = folder / "season.toml"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


def rows(site, query):
    return [tuple(row.values()) for row in site.sql(query)]


def guesses(site):
    return " ".join(f["message"] for f in site.findings() if f["rule"] == "unconfirmed_guess")


PLAIN = {
    "one row a fish": (
        """
        Tag #,Release Date,FL (mm),Tagger,Site,Recapture Date,Site,Length (in),Finder
        A101,3/14/2021,415,KH,North,,,,
        A102,3/14/2021,432,KH,North,8/20/2021,South,20,Bo
        """,
        "SELECT tag_code, recaptured_on, area, length_cm, extra FROM recaptures",
        [("A102", "2021-08-20", "South", 50.8, '{"Finder": "Bo"}')],
    ),
    "seen twice": (
        """
        Tag,Tagged,Recapture 1 date,Recapture 2 date
        C1,2020-04-01,2020-06-01,2020-08-01
        C2,2020-04-01,2020-06-03,NA
        """,
        "SELECT tag_code FROM recaptures WHERE released_again",
        [("C1",)],
    ),
    "the releases tell the order of the returns": (
        "Tag,Tagging date,Recovery date\nA1,03/15/2021,07/04/2021\nA2,03/15/2021,",
        "SELECT recaptured_on FROM recaptures",
        [("2021-07-04",)],
    ),
    "a series": (
        "Date;First tag;Last tag\n14.03.2021;H001;H100",
        "SELECT n_released FROM releases",
        [(100,)],
    ),
    "batches": (
        "Release date,Batch,Number released\n2020-02-01,a,1000",
        "SELECT release_group, n_released FROM releases",
        [("a", 1000)],
    ),
    "returns by year": (
        "Year,Tagged,2018,2019\n2018,1000,90,45\n2019,1200,,110",
        "SELECT SUM(n_recaptured) FROM recaptures WHERE release_group = '2018'",
        [(135,)],
    ),
    "histories": (
        "Tag,2020-04-01,2020-07-01\nH1,1,1\nH2,0,1",
        "SELECT tag_code FROM recaptures",
        [("H1",)],
    ),
    "landings": (
        "Landing date;Plant;Landings (kg);Ticket\n14/03/2021;North;1200,5;T1",
        "SELECT caught_on, factory, weight_t FROM catches",
        [("2021-03-14", "North", 1.2005)],
    ),
    "tonnes": (
        "Date,Factory,Tonnes\n2021-05-01,North,1200",
        "SELECT weight_t FROM catches",
        [(1200,)],
    ),
    "a second tag on the one fish that came back": (
        "Tag,Second tag,Tagged,Recaptured\nA1,,2021-05-01,\nA2,B2,2021-05-01,2021-06-01",
        "SELECT second_tag_code FROM releases WHERE tag_code = 'A2'",
        [("B2",)],
    ),
    "magnets": (
        "Plant,Test date,Tags seeded,Tags recovered\nNorth,2021-03-01,100,82",
        "SELECT n_seeded, n_recovered FROM magnet_tests",
        [(100, 82)],
    ),
    "cages": (
        "Cage,Group,Number held,Dead,Alive\n1,Tagged,50,5,45\n1,Control,50,1,49",
        "SELECT n_dead, n_survived FROM survival_trials WHERE treatment = 'control'",
        [(1, 49)],
    ),
    "nets": (
        "Mesh size (mm),Fork length (cm),Number of fish\n50,20,4\n60,25,3",
        "SELECT length_cm, n_caught FROM mesh_catches WHERE mesh_mm = 60",
        [(25, 3)],
    ),
    "nets across": (
        'Length (cm),"Mesh 2""","Mesh 2.5"""\n20,5,1\n25,7,6',
        "SELECT SUM(n_caught) FROM mesh_catches WHERE mesh_mm = 63.5",
        [(7,)],
    ),
}


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_sheet_loads_from_its_draft_with_no_finding(lite, name):
    sheet, query, expected = PLAIN[name]
    lite.cli("ingest", draft(lite, sheet))
    assert rows(lite, query) == expected
    assert lite.findings() == []


GUESSED = {
    "Norwegian": (
        """
        Merke;Dato merket;Lengde (mm);Gjenfangst
        N1001;14.03.2021;415;
        N1002;14.03.2021;432;20.08.2021
        """,
        "SELECT tag_code, recaptured_on FROM recaptures",
        [("N1002", "2021-08-20")],
        "'Gjenfangst' is recaptured_on",
    ),
    "German": (
        "Datum;Hafen;Fang (kg)\n14.03.2021;Kiel;900",
        "SELECT weight_t FROM catches",
        [(0.9,)],
        "'Fang (kg)' is weight_t",
    ),
    "a log": (
        "Date,PIT tag,Fate\n2021-05-01,900123,back\n2021-06-01,900123,dead",
        "SELECT recaptured_on FROM recaptures",
        [("2021-06-01",)],
        "went back alive, whatever 'Fate'",
    ),
    "millimetres": (
        "Tag,Date tagged,Length\nA1,2021-05-01,415\nA2,2021-05-01,-999",
        "SELECT length_cm FROM releases ORDER BY line",
        [(41.5,), (None,)],
        "'Length' is in mm",
    ),
    "meshes across": (
        "Length,38,51\n20,5,1\n25,7,6",
        "SELECT n_caught FROM mesh_catches WHERE mesh_mm = 51 AND length_cm = 25",
        [(6,)],
        "'Length' is in cm",
    ),
    "no count": (
        "Date released,Smolts\n2021-05-01,400",
        "SELECT n_released FROM releases",
        [(1,)],
        "Each row is one fish",
    ),
    "a length after both dates": (
        "Tag,Date tagged,Date recaptured,Length (cm)\nA1,2021-05-01,2021-06-01,41",
        "SELECT length_cm FROM releases",
        [(41,)],
        "'Length (cm)' is of the release",
    ),
    "west": (
        "Tag,Tagged,Lat,Long (W),Recaptured,Lat,Recap long\nA1,2021-05-01,47,52,2021-06-01,48,53",
        "SELECT longitude FROM recaptures",
        [(-53,)],
        "'Recap long' is west",
    ),
    "samples of a census": (
        "Date,Caught,Recaptures,Marked\n2021-05-01,30,2,28",
        "SELECT n_released FROM releases",
        [(28,)],
        "The recaptures on a row are of its release",
    ),
    "a date that is not understood": (
        "Tag,Date tagged,Wiederfang\nA1,2021-05-01,2021-06-01",
        "SELECT COUNT(*) FROM recaptures",
        [(0,)],
        "No recapture is to be read from 'Wiederfang'",
    ),
}


@pytest.mark.parametrize("name", GUESSED)
def test_what_no_header_bears_out_is_a_warning(lite, name):
    sheet, query, expected, said = GUESSED[name]
    lite.cli("ingest", draft(lite, sheet))
    assert rows(lite, query) == expected
    assert said in guesses(lite)


def test_a_guess_that_is_taken_out_warns_no_more(lite):
    folder = draft(lite, "Tag,Date tagged,Length\nA1,2021-05-01,415")
    edit(folder, "\"'Length' is in mm, by the size of its values.\",", "")
    lite.cli("ingest", folder)
    assert (lite.findings(), lite.column("SELECT length_cm FROM releases")) == ([], [41.5])


ASKED = {
    "unit": (
        "Date,Weight\n2021-05-01,900",
        ('unit = "?"', 'unit = "kg"'),
        ("SELECT weight_t FROM catches", 0.9),
    ),
    "order": (
        "Tag,Date tagged\nA1,01/02/2021",
        ("# date_order", "date_order"),
        ("SELECT released_on FROM releases", "2021-02-01"),
    ),
    "codes": (
        "Trial,Treatment,Fish held,Deaths\n1,K,50,5",
        ('"???"', '"control"'),
        ("SELECT treatment FROM survival_trials", "control"),
    ),
    "nets": (
        "Length (cm),Net 1,Net 2\n20,5,1",
        ('"???", "Net 2" = "???"', '40, "Net 2" = 60'),
        ("SELECT mesh_mm FROM mesh_catches WHERE n_caught = 1", 60),
    ),
}


@pytest.mark.parametrize("name", ASKED)
def test_what_the_records_need_and_the_file_does_not_tell_is_asked(lite, name):
    sheet, answer, (query, expected) = ASKED[name]
    folder = draft(lite, sheet)
    lite.cli("check", folder, code=1)
    edit(folder, *answer)
    lite.cli("ingest", folder)
    assert lite.column(query) == [expected]


def test_a_length_that_could_be_in_any_unit_and_digits_for_sex_are_only_kept(lite):
    lite.cli("ingest", draft(lite, "Tag,Date tagged,Length,Sex,\nA1,2021-05-01,85,1,lively"))
    ((length, sex, extra),) = rows(lite, "SELECT length_cm, sex, extra FROM releases")
    assert (length, sex) == (None, None)
    assert json.loads(extra) == {"Length": "85", "Sex": "1", "column 5": "lively"}


def test_a_workbook_with_titles_and_several_sheets(lite):
    sheets = {
        "Read me": [["Ask Kari"], ["about the codes"]],
        "Spring tagging": [["Cod"], [], ["Tag", "Date", "TL (mm)"], ["A1", date(2021, 3, 4), 415]],
        "Tag returns": [["Tag", "Date", "Gear"], ["A1", date(2021, 8, 9), "trawl"]],
        "Gillnets": [["Length (cm)", 50, 60], [20, 5, 1]],
    }
    with Workbook(lite.path / "cod.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for line, cells in enumerate(lines):
                sheet.write_row(line, 0, cells)
    lite.cli("ingest", draft_of(lite, lite.path / "cod.xlsx"))
    assert rows(lite, "SELECT released_on, length_cm FROM releases") == [("2021-03-04", 41.5)]
    assert rows(lite, "SELECT recaptured_on, gear FROM recaptures") == [("2021-08-09", "trawl")]
    assert lite.count("mesh_catches") == 2
    assert [f["sheet"] for f in lite.findings() if f["rule"] == "unknown_file"] == ["Read me"]


def test_tags_found_beside_the_catch_of_a_second_file(lite):
    (lite.path / "a.csv").write_text("Date released,Number released\n2021-03-01,500")
    (lite.path / "b.csv").write_text("Date,Plant,Catch (kg),Tags found\n2021-05-01,North,900,3")
    lite.cli("ingest", draft_of(lite, lite.path / "a.csv", lite.path / "b.csv"))
    assert rows(lite, "SELECT weight_t, n_caught FROM catches") == [(0.9, None)]
    assert rows(lite, "SELECT factory, n_recaptured FROM recaptures") == [("North", 3)]


def test_headers_and_cells_stay_text(lite):
    header, cell = 'x"]\\ # [[[[[[[[[[[[[[ \x7f', 'a\nquarantine = true\n\u2028"\x1b\\'
    quoted = ('"' + each.replace('"', '""') + '"' for each in (header, cell))
    sheet = "Tag,Date tagged,{}\nA1,2021-05-01,{}".format(*quoted)
    folder = draft(lite, sheet, "it's [1].csv")
    document = tomllib.loads((folder / "season.toml").read_text("utf-8"))
    assert (list(document), document["file"][0]["keep"]) == (["study", "season", "file"], [header])
    lite.cli("ingest", folder)
    assert json.loads(lite.column("SELECT extra FROM releases")[0]) == {header: cell}


def test_nothing_is_written_for_a_file_that_is_no_table_or_over_a_season(lite):
    for name, content in (("empty.csv", b""), ("broken.xlsx", b"PK\x03\x04"), ("a.pdf", b"%PDF")):
        (lite.path / name).write_bytes(content)
        assert tagledger("new", lite.path / "2021", "--from", lite.path / name).code
    assert not (lite.path / "2021").exists()
    folder = draft(lite, "Name,Phone\nA,1")
    assert "not read" in lite.cli("check", folder).err
    assert "already has" in tagledger("new", folder, "--from", lite.path / "sheet.csv").err


def test_a_file_that_the_study_maps_gets_no_draft(lite):
    study = 'study = "cod"\n[[file]]\nname = "sheet*"\nkind = "releases"\ncolumns.released_on = "D"'
    (lite.path / "study.toml").write_text(study)
    lite.cli("ingest", draft(lite, "D,n_released\n2021-05-01,7"))
    assert lite.column("SELECT n_released FROM releases") == [7]


@pytest.mark.slow
def test_check_reads_back_each_column_over_all_chunks(lite):
    middle = "".join(f"B{i},2021-04-01,400,KH\n" for i in range(50_000))
    sheet = f"Tag,Date tagged,Length (mm),By\nA1,2021-03-04,\n{middle}C1,2021-05-06,1234,KH"
    said = [
        " ".join(line.split()) for line in lite.cli("check", draft(lite, sheet)).out.split("\n")
    ]
    assert said[:5] == [
        "sheet.csv, as releases: 50,002",
        "tag_code from 'Tag' A1 to C1",
        "released_on from 'Date tagged' 4 Mar 2021 to 6 May 2021",
        "length_cm from 'Length (mm)' in mm 40 to 123.4 cm; no value in 1",
        "extra from 'By'",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["capelin-cage-trials", "cod-1955-59", "salmon-1972-dynamics"])
def test_a_draft_of_standard_files_reads_them_as_they_are_read_without(lite, name):
    def read_back(folder):
        lines = tagledger("check", folder, "--db", lite.db).out.splitlines()
        return sorted(" ".join(line.split()) for line in lines)

    assert read_back(draft_of(lite, *(SEEDS / name).glob("*.csv"))) == read_back(SEEDS / name)


@pytest.mark.slow
def test_a_ptagis_export_loads_from_its_draft(lite):
    lite.cli("ingest", draft_of(lite, public_data("ptagis_lemhi_mark_recapture_raw.csv")))
    assert (lite.count("releases"), lite.count("recaptures")) == (3620, 822)


@pytest.mark.slow
def test_the_walleye_load_with_one_line_changed(lite):
    folder = draft_of(lite, public_data("gillnet_omnr_walleye_individual.csv"))
    edit(folder, "# quarantine", "quarantine")
    lite.cli("ingest", folder)
    assert lite.count("mesh_catches") == 13_534 - 24
    assert lite.column("SELECT MAX(length_cm) FROM mesh_catches") == [77.2]


@pytest.mark.slow
def test_an_ods_sheet_loads_from_its_draft(site):
    sheet = [
        ["Tag No", "Date tagged", "Length (mm)", "Date recaptured"],
        ["A1", date(2021, 3, 4), 415, ""],
        ["A2", date(2021, 3, 5), 432, date(2021, 8, 2)],
    ]
    write_ods(site.path / "sheet.ods", sheet)
    site.run(draft_of(site, site.path / "sheet.ods"))
    assert rows(site, "SELECT length_cm FROM releases ORDER BY 1") == [(41.5,), (43.2,)]
    assert rows(site, "SELECT tag_code, recaptured_on FROM recaptures") == [("A2", "2021-08-02")]
