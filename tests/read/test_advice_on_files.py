"""Each test meets a message on a file or sheet, and does what it says. All records are made up."""

import openpyxl
import pytest

pytestmark = pytest.mark.slow

HEADER = ["caught_on", "factory", "weight_t"]
CATCH = "caught_on,factory,weight_t\n2021-05-03,{},40\n"


def block(name, kind=None, more=""):
    return f'[[file]]\nname = "{name}"\n' + f'kind = "{kind}"\n' * bool(kind) + more + "\n"


def said(site, folder, code=0):
    finished = site.cli("check", folder, code=code)
    return " ".join((finished.out + finished.err).split())


def follow(site, toml="", folder=None):
    """The catches after a load with these settings, which must leave no finding."""
    site.cli("ingest", folder or site.season(toml))
    assert site.findings() == []
    rows = site.sql("SELECT factory, weight_t FROM catches ORDER BY weight_t, factory")
    return [tuple(row.values()) for row in rows]


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("name", "page", "code"),
    [("Pučišća", "cp1250", 1), ("Poreč", "cp1250", 0), ("Варна", "cp1251", 1)],
)
def test_encoding(lite, name, page, code):
    folder = lite.season()
    (folder / "catches.csv").write_text(CATCH.format(name), page)
    assert "set encoding" in said(lite, folder, code)
    assert follow(lite, f'reading.encoding = "{page}"') == [(name, 40)]


def test_the_encoding_of_one_file_does_not_garble_another_in_silence(lite):
    season = 'reading.encoding = "cp865"\n'
    folder = lite.season(season)
    (folder / "catches.csv").write_text(CATCH.format("Båtsfjord"), "cp865")
    (folder / "catches2.csv").write_text(CATCH.format("Tromsø").replace("03,", "09,"), "cp1252")
    assert "for this file alone" in said(lite, folder)
    own = block("catches2.csv", more='encoding = "cp1252"')
    assert follow(lite, season + own) == [("Båtsfjord", 40), ("Tromsø", 40)]


@pytest.mark.parametrize(
    ("mark", "written", "season"),
    [(":", ":", ""), (" ", " ", ""), ("~", "~", ""), ("\t", "\\t", 'reading.delimiter = ";"\n')],
)
def test_delimiter(lite, mark, written, season):
    folder = lite.season(season, catches=CATCH.format("Vik").replace(",", mark))
    setting = f'delimiter = "{written}"'
    assert setting in said(lite, folder, 1)
    assert follow(lite, season + block("catches.csv", more=setting)) == [("Vik", 40)]


@pytest.mark.parametrize("name", ["landed.csv", "landed.dat", "catches.prn"])
def test_a_file_of_no_known_kind(lite, name):
    folder = lite.season(catches="caught_on,factory,weight_t\n2021-06-01,Nes,7")
    (folder / name).write_text(CATCH.format("Vik"))
    assert "map it with [[file]]" in said(lite, folder)
    assert follow(lite, block(name, "catches")) == [("Nes", 7), ("Vik", 40)]


@pytest.mark.parametrize("name", ["plan.pdf", "tags.dbf", "old/catches.csv"])
def test_what_holds_no_records(lite, name):
    folder = lite.season(catches=CATCH.format("Vik"))
    (folder / "old").mkdir()
    (folder / name).write_text(CATCH.format("Nes"))
    assert 'kind = "skip"' in said(lite, folder)
    assert follow(lite, block(name.partition("/")[0], "skip")) == [("Vik", 40)]


@pytest.mark.parametrize(("sheet", "weights"), [("June", [7]), ("*", [7, 40])])
def test_two_sheets_that_could_be_meant(lite, sheet, weights):
    folder = lite.season()
    may, june = [HEADER, ["2021-05-03", "Vik", 40]], [HEADER, ["2021-06-01", "Vik", 7]]
    workbook(folder / "catches.xlsx", May=may, June=june)
    assert "set sheet in a [[file]] mapping" in said(lite, folder, 1)
    lite.cli("ingest", lite.season(block("catches.xlsx", more=f'sheet = "{sheet}"')))
    assert lite.column("SELECT weight_t FROM catches ORDER BY 1") == weights


def test_a_sheet_that_was_not_read(lite):
    folder = lite.season()
    juni = [["Tag", "Werk", "Tonnen"], ["2021-06-01", "Nes", 7]]
    workbook(folder / "catches.xlsx", May=[HEADER, ["2021-05-03", "Vik", 40]], Juni=juni)
    assert "map each sheet" in said(lite, folder)
    columns = 'columns = { caught_on = "Tag", factory = "Werk", weight_t = "Tonnen" }'
    toml = block("catches.xlsx", "catches", f'sheet = "Juni"\n{columns}')
    toml += block("catches.xlsx", more='sheet = "May"')
    assert follow(lite, toml) == [("Nes", 7), ("Vik", 40)]


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        (block("a.xlsx", "skip", 'sheet = "catches_old"'), [("Vik", 40)]),
        ('reading.hidden_rows = "read"', [("Nes", 7), ("Vik", 40)]),
    ],
)
def test_a_hidden_sheet(lite, toml, expected):
    folder = lite.season()
    new, old = [HEADER, ["2021-05-03", "Vik", 40]], [HEADER, ["2021-04-01", "Nes", 7]]
    workbook(folder / "a.xlsx", ["catches_old"], catches=new, catches_old=old)
    assert 'its sheet and kind = "skip"' in said(lite, folder)
    assert follow(lite, toml) == expected


def test_histories_step_by_step(lite):
    folder = lite.season(catches=CATCH.format("Vik"))
    (folder / "fish.inp").write_text("11 2 1;\n10 0 4;\n")
    assert 'kind = "captures" and its occasions' in said(lite, folder)
    toml = block("fish.inp", "captures", "occasions = [2019-06-01]")
    assert "a date for each in occasions" in said(lite, lite.season(toml), 1)
    toml = toml.replace("01]", "01, 2020-06-01]")
    assert "Name every group in groups" in said(lite, lite.season(toml), 1)
    follow(lite, toml + 'groups = ["f", "m"]')
    assert (lite.count("releases"), lite.count("recaptures")) == (7, 3)


def test_a_loose_table_is_skipped_by_name_only_if_no_season_has_that_name(lite):
    folder, study = lite.season(catches=CATCH.format("Vik")), lite.path / "study.toml"
    study.write_text("")
    (loose := lite.path / "catches.csv").write_text(CATCH.format("Nes"))
    assert 'kind = "skip"' not in said(lite, folder)
    loose.rename(lite.path / "catches_all.csv")
    assert 'kind = "skip"' in said(lite, folder)
    study.write_text(block("catches_all.csv", "skip"))
    assert follow(lite, folder=folder) == [("Vik", 40)]
