"""Input that could take all of a machine's memory, in a process that has little."""

import os
import re
import subprocess
import sys

import pytest
import xlsxwriter
import xlwt
from xlsxwriter.utility import xl_cell_to_rowcol

from support.printed import findings_in
from support.site import analysis
from tagledger.pipeline.read.limits import SETTINGS_DEPTH
from tagledger.pipeline.results.result import Result

slow = pytest.mark.slow
ROWS = [["tag_code", "released_on"], ["A1", "2020-01-01"]]
# Address space, of which the libraries reserve over half. The cap on time only ends a runaway.
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from tagledger.cli.main import main
main()
"""


def capped(site, *arguments, code):
    if sys.platform != "linux":
        pytest.skip("Only Linux enforces a cap on memory.")
    command = [sys.executable, "-c", CAPPED, *map(str, arguments), "--db", site.db]
    threads = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | threads)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout + done.stderr


def write_with_stray(path, cell):
    book = xlwt.Workbook() if path.suffix == ".xls" else xlsxwriter.Workbook(path)
    sheet = book.add_sheet("Fish") if path.suffix == ".xls" else book.add_worksheet("Fish")
    for line, row in enumerate(ROWS):
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    sheet.write(*xl_cell_to_rowcol(cell), "x")
    book.save(path) if path.suffix == ".xls" else book.close()


@slow
def test_stray_cell_is_named(lite):
    cells = dict.fromkeys(["AU1048576", "ALL50000", "XFD1048576", "XFD2", "A1048576"], "xlsx")
    cells["IV65536"] = "xls"
    folders = [lite.season(season=cell) for cell in cells]
    for folder, (cell, ending) in zip(folders, cells.items(), strict=True):
        write_with_stray(folder / f"releases.{ending}", cell)
    said = capped(lite, "check", *folders, code=1)
    assert re.search(r"line 1048576: released_on .*blank", said)
    for cell in cells.keys() - {"A1048576"}:
        assert re.search(rf"'Fish'.* {cell}\b", said)


@slow
def test_stray_cell_in_a_skipped_sheet_does_no_harm(lite):
    folder = lite.season('[[file]]\nname = "*.xlsx"\nsheet = "Fish"\nkind = "skip"')
    write_with_stray(folder / "releases.xlsx", "XFD1048576")
    capped(lite, "check", folder, code=0)


@slow
def test_very_wide_text_is_refused_at_its_line(lite):
    head = "tag_code,released_on\n"
    folders = [
        lite.season(season="1", releases=("tag_code" + ",x" * 400_000 + "\n") * 20),
        lite.season(season="2", releases=head + "A1,2020-01-01\n" * 200 + "B" + ",x" * 400_000),
        lite.season(season="3", releases=head + "A1,2020-01-01\n" * 300 + "B" + ",x" * 9_000_000),
    ]
    found = findings_in(capped(lite, "check", *folders, code=1))
    for line, limit in {
        1: "1,000 columns",
        202: "1,000 columns",
        302: "1,000,000 characters",
    }.items():
        assert limit in found["error", "unreadable_file", f"releases.csv, line {line}"]


@slow
def test_deep_settings_are_refused_at_their_line(lite):
    n = 100_000
    lines = [
        "a = " + "[" * n + "]" * n,
        "a = " + "{a=" * n + "1" + "}" * n,
        "a." * n + "a = 1",
        '"a" . ' * n + "a = 1",
        "[" + "a." * n + "a]",
        "analysis = [{by = " + "[" * 400 + "]" * 400 + "}]",
    ]
    folders = [lite.season(line, season=number) for number, line in enumerate(lines)]
    (lite.path / "study" / "2020").mkdir(parents=True)
    (lite.path / "study" / "2020" / "season.toml").write_text('season = "2020"')
    (lite.path / "study" / "study.toml").write_text(lines[2])
    said = capped(lite, "check", *folders, lite.path / "study", code=1)
    places = re.findall(rf"(\w+\.toml, line \d+): .*\b{SETTINGS_DEPTH}\b", said)
    assert places.count("season.toml, line 3") == len(lines)
    assert "study.toml, line 1" in places


@slow
def test_thousands_of_strata_are_answered_or_refused(lite):
    def table(header, row):
        return header + "\n" + "\n".join(row.format(i=i, j=i + 1) for i in range(3000))

    refused = {
        analysis("recapture_rates", "cells", by=["release_group", "area"]): "9,000,000 strata",
        analysis("growth", by="release_group"): "makes 3,000 strata",
        analysis("cage_survival", by="condition"): "makes 9,000,000 pairs",
        analysis("darroch"): "3,000 release strata by 3,000 catch strata",
        analysis("tag_density"): "Tags fall in 3,000 cells",
    }
    answered = analysis("recapture_rates", by="release_group") + analysis("movement")
    folder = lite.season(
        "".join(refused) + answered,
        releases=table(
            "released_on,tag_code,release_group,area,length_cm", "2020-01-01,T{i},g{i},a{i},30"
        ),
        recaptures=table("recaptured_on,tag_code,area,length_cm", "2020-12-31,T{i},a{j},31"),
        catches=table("caught_on,area,n_caught", "2020-12-31,a{j},100"),
        survival_trials=table("trial,condition,n_held,n_dead", "t{i},c{i},50,5"),
    )
    said = capped(lite, "run", folder, code=0)
    assert [words for words in refused.values() if words not in said] == []
    assert len(said.splitlines()) < 150
    assert lite.value("recapture_rates", stratum="g2999") == 1
    assert lite.value("movement", "n_moved") == 3000
    capped(lite, "report", "--out", page := lite.path / "report.html", code=0)
    assert "g2999" in page.read_text("utf-8")


def test_note_counts_the_later_warnings_of_a_code():
    result = Result()
    for stratum in range(3000):
        result.warn("no_growth_rate", f"No growth rate for {stratum}.")
    assert len(result.warnings) == 3000
    assert re.search(r"for 19\.\D*`warnings`\D*2,980\D*$", result.note)
