"""Totals that no known word marks. Every table here is made up."""

import csv
import io
import re

import numpy as np
import pytest

from support.reading import read
from support.site import places
from tagledger.pipeline.read.formats import sheets

HEAD = "caught_on,factory,weight_t\n"
PORTS = "2021,Nord,100\n2021,Ost,250\n2021,West,75\n"
WIDE = """
[[file]]
name = "catches.*"
kind = "catches"
columns.caught_on = "Jahr"
unpivot = { headers = "factory", cells = "weight_t" }
"""
YEARS = WIDE.replace("caught_on =", "factory =").replace('"factory"', '"caught_on"')


def as_workbook(text):
    def cell(value):
        return float(value) if re.fullmatch(r"[\d.]+", value) else value or None

    return [list(map(cell, row)) for row in csv.reader(io.StringIO(text))]


def advised(result):
    """The blocks that the messages give for rows that are totals."""
    pattern = r'block with (name = .*?), kind = "skip" and (.*?), after any'
    return "".join(
        "\n[[file]]\nkind = 'skip'\n" + head.replace(", sheet", "\nsheet") + f"\n{condition}\n"
        for head, condition in re.findall(pattern, result.messages)
    )


def total(result):
    assert not {"possible_total", "bad_value", "unmapped_row"} & set(result.rules)
    return sum(result.column("weight_t"))


TOTALS = {
    "last": (HEAD + PORTS + "2021,Yhteensä,425\n", 425),
    "first": (HEAD + "2021,合計,425\n" + PORTS, 425),
    "blank": (HEAD + PORTS + "2021,,425\n", 425),
    "code": (HEAD + "2021,11,104\n2021,12,250\n2021,13,77\n2021,99,431\n", 431),
    "in the date": (HEAD + PORTS + "Razem,,425\n", 425),
    "year": (HEAD + "2021-01,A,10\n2021-02,A,20\n2021-03,A,30\n2021,A,60\n", 60),
    "unread column": ("caught_on,Hafen,weight_t\n" + PORTS + "2021,Итого,425\n", 425),
    "no header": ("caught_on,,weight_t\n" + PORTS + "2021,Итого,425\n", 425),
    "rounded": (HEAD + "2021,A,100.3\n2021,B,250.4\n2021,C,75.4\n2021,Toplam,426.2\n", 426.1),
    "each year": (
        HEAD + PORTS + "2021,Alle,425\n2022,Nord,5\n2022,Ost,6\n2022,Alle,11\n"
        "2023,Ost,7\n2023,Alle,7\n",
        443,
    ),
    "sorted by port": (
        HEAD + "2021,A,1\n2022,A,2\n2021,B,3\n2022,B,4\n2021,C,5\n2022,C,7\n"
        "2021,Totaal,9\n2022,Totaal,13\n",
        22,
    ),
    "subtotals and total": (
        HEAD + PORTS + "2021,Küste gesamt,425\n2021,A,11\n2021,B,12\n2021,C,14\n"
        "2021,Seen gesamt,37\n2021,Insgesamt,462\n",
        462,
    ),
    "subtotals of two": (
        HEAD + "2021,A,10\n2021,B,25\n2021,Parziale,35\n2021,C,7\n2021,D,9\n2021,Parziale,16\n"
        "2021,Totale,51\n",
        51,
    ),
    "one subtotal": (
        HEAD + "2021,A,104\n2021,B,250\n2021,C,77\n2021,Zusammen,431\n2021,D,5\n2021,E,8\n"
        "2021,F,9\n",
        453,
    ),
    "one year only": (
        HEAD + "2020,A,10\n2020,B,20\n2020,C,30\n2020,Samlet,60\n2021,A,90\n2021,B,70\n",
        220,
    ),
    "equal parts": (HEAD + "2021,A,100\n2021,B,100\n2021,C,100\n2021,All ports,300\n", 300),
    "a part sums two": (HEAD + "2021,A,10\n2021,B,20\n2021,C,30\n2021,Celkem,60\n", 60),
    "a subtotal of one": (
        HEAD + PORTS + "2021,Kyst samlet,425\n2021,A,9\n2021,Elv samlet,9\n",
        434,
    ),
    "beside a known word": (
        HEAD + PORTS + "2021,Ensemble,425\n2022,A,3\n2022,B,4\n2022,Total,7\n",
        432,
    ),
}


@pytest.mark.parametrize("name", ["catches.csv", "catches.xlsx"])
@pytest.mark.parametrize(("text", "tonnes"), TOTALS.values(), ids=TOTALS)
def test_a_sum_is_refused_and_its_advice_leaves_it_out(tmp_path, name, text, tonnes):
    result = read(tmp_path, name, text if name.endswith("csv") else as_workbook(text))
    assert "possible_total" in result.rules
    assert total(read(tmp_path, name, None, advised(result))) == pytest.approx(tonnes)


def test_a_sum_is_a_record_if_the_setting_says_so(tmp_path):
    result = read(tmp_path, "catches.csv", HEAD + PORTS + "2021,Süd,425\n")
    assert (places(result.findings), len(result.column("line"))) == ([("possible_total", 5)], 4)
    toml = "[reading]\n" + re.search(r"not_totals = \[.*?\]", result.messages)[0]
    result = read(tmp_path, "catches.csv", None, toml)
    assert (total(result), result.rules) == (850, [])


@pytest.mark.parametrize(
    "rows",
    [
        "2021,A,10\n2021,B,20\n2021,C,30\n",
        "2021,A,10\n2021,B,0\n2021,C,20\n2021,D,30\n",
        "2021-01,A,10\n2021-02,A,20\n2021-03,A,30\n2021-04,A,60\n",
        "2021,P1,10\n2021,P2,20\n2021,P3,30\n2021,P4,60\n",
        PORTS + "2021,Süd,425\n2022,Süd,17\n2023,Süd,300\n",
        "2021,A,1\n2021,B,2\n2021,C,3\n2022,A,10\n2022,B,20\n2022,C,30\n",
    ],
)
def test_a_coincidence_is_no_finding(tmp_path, rows):
    assert read(tmp_path, "catches.csv", HEAD + rows).rules == []


def test_sums_are_seen_in_any_unit_and_decimal_mark(tmp_path):
    text = "Tag;Hafen;Menge\n2021;A;1.100,5\n2021;B;2,25\n2021;C;30\n2021;Gesamt;1.132,75\n"
    toml = '[[file]]\nname = "*"\nkind = "catches"\ncolumns.caught_on = "Tag"\nkeep = "Hafen"\n'
    toml += 'columns.weight_t = { column = "Menge", unit = "lb" }'
    assert read(tmp_path, "catches.csv", text, toml).rules == ["possible_total"]


@pytest.mark.parametrize(
    ("text", "tonnes"),
    [
        ("Jahr,A,B,C,Gesamt\n2020,1,2,4,7\n2021,10,,30,40\n", 47),
        ("Jahr,Alle Häfen,A,B,C\n2020,7,1,2,4\n", 7),
        ("Jahr,A,B,C,Nord,D,E,Süd,Land\n2020,1,2,4,7,5,6,11,18\n2021,3,2,4,9,8,6,14,23\n", 41),
    ],
)
def test_a_column_of_sums(tmp_path, text, tonnes):
    result = read(tmp_path, "catches.csv", text, WIDE)
    assert places(result.findings) == [("possible_total", 1)]
    ignore = re.search(r"ignore = \[.*?\]", result.messages)[0]
    assert total(read(tmp_path, "catches.csv", None, WIDE + ignore)) == tonnes
    records = "[reading]\n" + ignore.replace("ignore", "not_totals")
    assert total(read(tmp_path, "catches.csv", None, records + WIDE)) >= 2 * tonnes


def test_a_row_of_sums_in_a_wide_table(tmp_path):
    text = "Jahr,2019,2020,Summe\nA,1,2,3\nB,,4,4\nC,5,6,11\nSumme,6,12,18\n"
    result = read(tmp_path, "catches.csv", text, YEARS)
    assert total(read(tmp_path, "catches.csv", None, YEARS + advised(result))) == 18


@pytest.mark.parametrize("subtotals", [False, True])
def test_sums_in_a_long_table_of_several_blocks(tmp_path, monkeypatch, subtotals):
    monkeypatch.setattr(sheets, "BLOCK_ROWS", 997)
    weights = np.random.default_rng(1).integers(1, 900, (40, 100))
    rows = [HEAD.strip().split(",")]
    for year, own in enumerate(weights.tolist(), 1960):
        rows += [[year, f"Port {n % 7}", weight] for n, weight in enumerate(own)]
        rows += [[year, f"Summe {year}", sum(own)]] * subtotals
    rows.append([1999, "Gesamt", weights.sum()])
    # A short row keeps the file from being read as one block.
    text = "\n".join(",".join(map(str, row)) for row in [*rows, [""]]) + ",\n"
    result = read(tmp_path, "catches.csv", text)
    assert total(read(tmp_path, "catches.csv", None, advised(result))) == weights.sum()
