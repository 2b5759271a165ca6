"""Each message on blocks, rows and wide tables is followed to the right records. All made up."""

import openpyxl
import pytest

from support.reading import read

BLOCK = '\n[[file]]\nname = "catches.*"\nkind = "catches"\n'
SKIP = BLOCK.replace('"catches"', '"skip"')
UNPIVOT = 'unpivot = { headers = "caught_on", cells = "weight_t" }\n'
PORTS = "caught_on,factory,weight_t\n2020,Vik,40\n2020,Nes,60\n"
TWO = "caught_on,Vik,Nes\n2020,40,60\n"
WIDE = "factory,2019,2020\nVik,40,60\n"
VIK = 'columns.weight_t = "Vik"\nignore = "*"\n'

# The file, the settings that earn the advice, words of it, those that follow it, and the tonnes.
ADVICE = {
    "widen where": (PORTS, 'where.factory = "Vik"', "Widen", 'where.factory = ["Vik", "Nes"]', 100),
    "skip the rest": (PORTS, 'unless.factory = "Nes"', "a last", f'unless.factory="Nes"{SKIP}', 40),
    "misspelt where": (
        PORTS,
        f'where.factory = ["Vik", "Ness"]{SKIP}',
        "Did you mean 'Nes'",
        f'where.factory = ["Vik", "Nes"]{SKIP}',
        100,
    ),
    "map": (TWO, 'columns.weight_t = "Vik"', "can map", f'{VIK}{BLOCK}columns.weight_t="Nes"', 100),
    "keep": (TWO, 'columns.weight_t = "Vik"', "or keep", 'columns.weight_t="Vik"\nkeep="Nes"', 40),
    "ignore": (
        PORTS.replace("factory", "factoryy"),
        "",
        "under ignore",
        'ignore = "factoryy"',
        100,
    ),
    "own columns": (
        TWO,
        VIK + BLOCK + VIK,
        "its own columns",
        VIK + BLOCK + VIK.replace("Vik", "Nes"),
        100,
    ),
    "own where": (
        PORTS,
        BLOCK,
        "or a `where`",
        f'where.factory = "Vik"{BLOCK}where.factory = "Nes"',
        100,
    ),
    "unpivot": (WIDE, "", "unpivot them", UNPIVOT, 100),
    "nothing to unpivot": (WIDE, f'{UNPIVOT}keep = "20*"', "out of `columns`", UNPIVOT, 100),
    "beside a wide table": (
        "factory,2019,2020,Remarks\nVik,40,60,late\n",
        UNPIVOT,
        "or keep",
        f'{UNPIVOT}keep = "Remarks"',
        100,
    ),
    "no total": (
        PORTS + "2020,Sum,7\n",
        "",
        'unclear_total = "off"',
        '[rules]\nunclear_total = "off"',
        107,
    ),
    "a port called Sum": (
        "caught_on,Vik,Sum\n2020,40,60\n",
        UNPIVOT.replace("caught_on", "factory"),
        "not_totals",
        UNPIVOT.replace("caught_on", "factory") + '[reading]\nnot_totals = ["Sum"]',
        100,
    ),
}


@pytest.mark.parametrize(
    ("text", "before", "words", "after", "tonnes"), ADVICE.values(), ids=ADVICE
)
@pytest.mark.slow
def test_the_advice_gives_the_right_records(lite, text, before, words, after, tonnes):
    assert words in read(lite.path, "catches.csv", text, BLOCK + before).messages
    lite.cli("ingest", lite.season(BLOCK + after, catches=text))
    assert lite.column("SELECT SUM(weight_t) FROM catches") == [tonnes]
    assert words not in " ".join(finding["message"] for finding in lite.findings())


def test_skipping_the_rest_of_one_sheet_leaves_the_others(tmp_path):
    book = openpyxl.Workbook()
    for name in ("Spring", "catches"):
        sheet = book.create_sheet(name)
        for row in PORTS.split():
            sheet.append(row.split(","))
    book.save(tmp_path / "catches.xlsx")
    toml = f'{BLOCK}sheet = "Spring"\nwhere.factory = "Vik"'
    assert "same name and sheet" in read(tmp_path, "catches.xlsx", None, toml).messages
    result = read(tmp_path, "catches.xlsx", None, f'{toml}{SKIP}sheet = "Spring"')
    assert (result.column("weight_t"), result.rules) == ([40, 40, 60], ["skipped_row"])


def test_giving_merged_tests_their_trial(tmp_path):
    text = "factory,Run,tag_code,n_seeded\nVik,1,A,10\nVik,1,B,10\n"
    toml = '[[file]]\nname = "*"\nkind = "magnet_tests"\nmerge = true\n'
    assert "needs the column trial" in read(tmp_path, "tests.csv", text, toml).messages
    result = read(tmp_path, "tests.csv", None, toml + 'columns.trial = "Run"')
    assert (result.column("n_recovered"), result.rules) == ([2], [])


def test_copying_the_blocks_of_the_study_to_a_season_that_skips_a_total(lite):
    mapped = BLOCK + 'columns.factory = "Hafen"\n'
    (lite.path / "study.toml").write_text(mapped)
    rows = PORTS.replace("factory", "Hafen") + "2020,Ost,5\n2020,Gesamt,105"
    skip = SKIP + 'where."Hafen" = ["Gesamt"]'
    assert "Copy what they say" in lite.cli("check", lite.season(skip, catches=rows)).err
    lite.cli("ingest", lite.season(mapped + skip))
    assert sorted(lite.column("SELECT factory FROM catches")) == ["Nes", "Ost", "Vik"]
