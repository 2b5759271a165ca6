import csv
from math import exp

import pandas as pd
import pytest

from support.site import analysis
from tagledger.report.plots import canvas, returns, series

YEARS = range(2010, 2014)
FILES = {
    "releases": "released_on,release_group,n_released\n"
    + "\n".join(f"{year},g{year},20000" for year in YEARS),
    "recaptures": "recaptured_on,release_group,n_recaptured\n"
    + "\n".join(
        f"{later},g{year},{round(2360 * exp(-0.5 * (later - year)))}"
        for year in YEARS
        for later in YEARS
        if later >= year
    ),
}
BASE = analysis("instantaneous_rates", "base", reporting_rate=0.5)


def table(site, name, ending, *more):
    out = site.path / f"table.{ending}"
    site.cli("export", "table", "--analysis", name, "--out", out, *more)
    if ending == "md":
        return out.read_text("utf-8")
    return list(csv.DictReader(out.read_text("utf-8-sig").splitlines()))


def test_a_table_has_every_figure_once_with_its_origin(lite):
    lite.run(lite.season(BASE, **FILES))
    rows, figures = table(lite, "base", "csv"), lite.sql("SELECT * FROM figures")
    assert [row["year"] for row in rows[:4]] == list(map(str, YEARS))
    quantities = {figure["quantity"] for figure in figures}
    cells = [(name, float(row[name])) for row in rows for name in quantities if row[name]]
    stored = [(f["quantity"], f["value"]) for f in figures if f["value"] is not None]
    assert sorted(cells) == sorted(stored)
    first = rows[0]
    assert float(first["fishing_mortality_lower"]) < 0.3 < float(first["fishing_mortality_upper"])
    assert (first["fishing_mortality_unit"], first["version"]) == ("per year", "1")
    lite.cli("export", "table", "--analysis", "base", "--out", lite.path / "table.xlsx")
    assert list(pd.read_excel(lite.path / "table.xlsx", engine="calamine")) == list(first)
    assert "| Year | Fishing mortality (per year) |" in table(lite, "base", "md")


def test_seasons_are_rows_and_names_stay_text(lite):
    block = analysis("recapture_rates", "rates", by=["release_group"])
    for year in ("2020", "2021"):
        name = f"=<b>|{year}"
        releases = f"released_on,release_group,n_released\n{year},{name},100"
        recaptures = f"recaptured_on,release_group,n_recaptured\n{year},{name},9"
        lite.run(lite.season(block, season=year, releases=releases, recaptures=recaptures))
        if year == "2020":
            lite.cli("label", "first")
    rows = table(lite, "rates", "csv")
    assert {(row["season"], row["release_group"]) for row in rows} >= {
        ("2020", "'=<b>|2020"),
        ("2021", "'=<b>|2021"),
    }
    assert r"| 2021 | =\<b\>\|2021 |" in table(lite, "rates", "md")
    assert {row["season"] for row in table(lite, "rates", "csv", "--label", "first")} == {"2020"}


def test_a_plot_has_years_along_x_and_names_its_version(lite):
    lite.run(lite.season(BASE, **FILES))
    out = lite.path / "figure.svg"
    assert "returns" in lite.cli("plot", "base", "--out", out).out
    drawn = out.read_text("utf-8")
    assert drawn.index(">2013<") < drawn.index(">Year<") < drawn.index("matplotlib.axis_2")
    assert "Season 2020 version 1: ok" in drawn
    assert "returns" in lite.cli("plot", "base", "--kind", "x", "--out", out, code=2).err
    assert "base" in lite.cli("plot", "bse", "--out", out, code=2).err
    assert ".png" in lite.cli("plot", "base", "--out", lite.path / "a.gif", code=2).err


def test_a_plot_says_once_that_its_records_are_simulated(lite):
    lite.run(lite.season("simulated = true\n" + BASE, **FILES))
    lite.cli("plot", "base", "--out", out := lite.path / "figure.svg")
    assert "version 1: warning, simulated (error left out)." in out.read_text("utf-8")


def test_the_fit_plot_keeps_the_newest_cohorts():
    cohorts = [f"{sex} / {year}" for sex in ("female", "male") for year in range(2000, 2010)]
    frame = pd.DataFrame({"cohort": cohorts, "area": None, "model": None, "period_unit": "year"})
    (plot,) = returns.fitted_returns(frame.assign(period=1, observed=2, fitted=2))
    assert {int(ax.get_title()[-4:]) for ax in plot.figure.axes} == set(range(2004, 2010))
    assert "newest 12 of 20" in plot.caption


@pytest.mark.parametrize("name", ["a", "a very long name of an analysis, as people give"])
def test_a_legend_leaves_the_plot_its_room(name):
    row = {"season": "2020", "value": 1, "lower": 0.5, "upper": 2, "status": "ok"}
    with canvas.styled():
        rows = [row | {"series": f"{name}{i}"} for i in range(8)]
        figure = series.over_seasons(rows, ["2020"], "stock", "Stock").figure
        box = figure.legends[0].get_window_extent()
    assert box.height < 0.25 * figure.bbox.height
    assert box.width < figure.bbox.width
