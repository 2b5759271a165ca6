"""Several tables on a sheet, and what one block knows for another. All data are made up."""

import csv
import io
import re

import pytest

from support.reading import read
from support.site import places
from tagledger.pipeline.read.formats import sheets

WIDE = """
[[file]]
name = "*"
kind = "catches"
columns.factory = "Havn"
unpivot = { headers = "caught_on", cells = "weight_t" }
"""
LONG = '\n[[file]]\nname = "*"\nkind = "catches"\n'
TOP = "Havn,2016,2017,2018\nA,1,2,3\n"
PLAIN = "caught_on,factory,weight_t\n2016,A,1\n2017,A,2\n"


def tonnes(result):
    assert set(result.rules) <= {"skipped_row"}, result.messages
    years = (int(day[:4]) - 2000 for day in result.column("caught_on"))
    return sorted(zip(years, result.column("weight_t"), strict=True))


def written(name, text):
    return text if name.endswith("csv") else list(csv.reader(io.StringIO(text)))


FIRST = [(16, 1), (17, 2), (18, 3)]
BOTH = [*FIRST, (19, 4), (20, 5)]
TABLES = {
    "below": (WIDE, TOP + "\nHavn,2019,2020,2021\nA,4,5,\n", BOTH),
    "no gap": (WIDE, TOP + "HAVN ,2019,2020,\nA,4,5,\n", BOTH),
    "narrower": (WIDE, TOP + "\nSenere år\nHavn,2019,2020\nA,4,5\n", BOTH),
    "wider": (WIDE, TOP + "\nHavn,2019,2020,2021,2022\nA,4,5,,6\n", [*BOTH, (22, 6)]),
    "three": (WIDE, TOP + "Havn,2019\nA,4\n\nHavn,2020\nA,5\n", BOTH),
    "titled": (WIDE, TOP + "\nSei\n" + TOP, sorted(FIRST * 2)),
    "reordered": (LONG, PLAIN + "weight_t,caught_on,factory\n3,2018,A\n", FIRST),
    "other unit": (LONG, PLAIN + "\ncaught_on,factory,weight_kg\n2018,A,3000\n", FIRST),
    "beside": (WIDE, "Havn,2016,2017,2018,,Havn,2019,2020\nA,1,2,3,,B,4,5\n", BOTH),
    "side by side": (
        LONG,
        "caught_on,weight_t,caught_on,weight_t\n2016,1,2018,3\n2017,2,,\n",
        FIRST,
    ),
}


@pytest.mark.parametrize("name", ["catches.csv", "catches.xlsx"])
@pytest.mark.parametrize(("block", "text", "expected"), TABLES.values(), ids=TABLES)
def test_another_table_is_refused_and_its_advice_reads_both(tmp_path, name, block, text, expected):
    result = read(tmp_path, name, written(name, text), block)
    settings = re.findall(r"lines = \[.*?\]|table = \d", result.messages)
    assert len(settings) > 1
    assert tonnes(read(tmp_path, name, None, "".join(block + s for s in settings))) == expected


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        (TOP + "\nSør,2019,2020,2021\nA,4,5,6\n", "possible_table"),
        (TOP + "\nSør,2005,2010\nA,4,5\n", "possible_table"),
        (TOP + ",2019,2020,2021\nA,4,5,6\n", "possible_table"),
        ("Havn,2016,2017,,Sted,2019,2020\nA,1,2,,B,4,5\n", "second_table"),
    ],
)
def test_a_second_header_need_not_repeat_a_word(tmp_path, text, rule):
    assert rule in read(tmp_path, "catches.csv", text, WIDE).rules


def test_a_header_at_the_border_of_a_block(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "BLOCK_ROWS", 2)
    text = TOP + "B,,,\n\nSør,2019,2020\nA,4,5\n"
    assert "lines = [1, 3]; lines = [5]" in read(tmp_path, "catches.csv", text, WIDE).messages


@pytest.mark.parametrize("row", ["B,2019,2020,1990", "\nB,4,5,6", "Havn sør,7,8,9"])
def test_records_that_are_a_little_like_a_header(tmp_path, row):
    assert read(tmp_path, "catches.csv", f"{TOP}{row}\n", WIDE).rules == []


@pytest.mark.parametrize(
    ("lines", "expected", "left_out"),
    [
        ("[1, 2]", FIRST, "4, 5, 6, 7"),
        ("[2, 2]", FIRST, "4, 5, 6, 7"),
        ("[4, 6]", [(19, 4)], "1, 2, 4, 7"),
        ("[6, 6]", [(19, 4)], "1, 2, 4, 7"),
        ("[7]", [(19, 5)], "1, 2, 4, 6"),
    ],
)
def test_lines_take_the_header_that_is_theirs(tmp_path, lines, expected, left_out):
    text = TOP + "\nSenere\nHavn,2019\nA,4\nB,5\n"
    result = read(tmp_path, "catches.csv", text, f"{WIDE}lines = {lines}")
    assert tonnes(result) == expected
    assert f"lines {left_out}." in result.messages


def test_lines_do_not_silence_a_header_among_them(tmp_path):
    text = TOP + "Havn,2019,2020,2021\nA,4,5,6\n"
    assert "second_table" in read(tmp_path, "catches.csv", text, f"{WIDE}lines = [2, 4]").rules


def test_tables_of_two_kinds_on_one_sheet(tmp_path):
    text = "Lot,Pose,Nombre\nL1,2020-05-01,50\n\nRecaptures\nRetours,Lot\n7,L1\nSource: IFREMER\n"
    toml = """
        [[file]]
        name = "*"
        kind = "releases"
        lines = [1, 2]
        columns = { release_group = "Lot", released_on = "Pose", n_released = "Nombre" }
        [[file]]
        name = "*"
        kind = "recaptures"
        lines = [5, 6]
        columns = { release_group = "Lot", n_recaptured = "Retours" }
    """
    result = read(tmp_path, "feuille.csv", text, toml)
    assert result.column("n_released", "releases") == [50]
    assert result.column("n_recaptured", "recaptures") == [7]
    assert places(result.findings) == [("skipped_row", 4)]


def test_a_table_beside_is_named_until_a_block_reads_or_skips_it(tmp_path):
    text, first = TABLES["beside"][1], f"{WIDE}table = 1"
    assert read(tmp_path, "catches.csv", text, first).rules == ["unused_column"]
    result = read(
        tmp_path, "catches.csv", None, first + LONG.replace("catches", "skip") + "table = 2"
    )
    assert (tonnes(result), result.rules) == (FIRST, [])


NETS = '[[file]]\nname = "*"\nkind = "mesh_catches"\n'


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        (
            "length_cm,Verkko 11,Verkko 12,Verkko 13\n30,14,3,1\n",
            'unpivot = {{ headers = "mesh_mm", cells = "n_caught", {} }}',
        ),
        (
            "length_cm,mesh_mm,n_caught\n30,1,14\n30,2,3\n30,3,1\n",
            'columns.mesh_mm = {{ column = "mesh_mm", {} }}',
        ),
    ],
)
def test_numbered_nets_get_their_sizes_from_codes(tmp_path, text, setting):
    result = read(tmp_path, "nets.csv", text, NETS + setting.format("").replace(",  }", " }"))
    assert result.rules == ["numbered_nets"]
    sizes = iter(["38", "51", "64"])
    codes = re.sub("SIZE", lambda _: next(sizes), re.search("codes = {.*}", result.messages)[0])
    result = read(tmp_path, "nets.csv", None, NETS + setting.format(codes))
    assert (result.column("mesh_mm"), result.rules) == ([38, 51, 64], [])


FISH = """
[[file]]
name = "*"
kind = "releases"
{}
columns.released_on = "Merket"
columns.sex = {{ column = "Sex", codes = {{ 1 = "male", 2 = "female" }} }}
columns.species = {{ column = "Species", codes = {{ 1022 = "cod" }} }}
[[file]]
name = "*"
kind = "recaptures"
columns.recaptured_on = "Gjenfanget"
"""


def test_codes_of_one_block_serve_another_that_finds_the_column(tmp_path):
    text = "tag_code,Merket,Sex,Species,Gjenfanget\nA1,2020-05-01,2,1022,2020-09-01\n"
    result = read(tmp_path, "fisk.csv", text, FISH.format(""))
    found = [result.column(name, "recaptures") for name in ("sex", "species")]
    assert (found, result.rules) == ([["female"], ["cod"]], [])
    result = read(
        tmp_path, "fisk.csv", f"{text}B1,,M,,2020-09-02\n", FISH.format('unless.Merket=""')
    )
    assert (result.column("sex", "recaptures"), result.rules) == (["female", "male"], [])


def test_a_folder_from_which_nothing_is_read_is_not_ready(lite):
    folder = lite.season(MERKEBASE="NR,DATO\nA1,2020-04-01")
    assert "no record is read" in lite.cli("check", folder).err
    assert "no record was read" in lite.cli("ingest", folder).err
    lite.season(catches=PLAIN)
    assert "ready to load" in lite.cli("check", folder).err
