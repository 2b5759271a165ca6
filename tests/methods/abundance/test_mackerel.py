"""The manual's example of north-east Atlantic mackerel, from the public file to the report."""

import pandas as pd
import pytest
from pytest import approx

from support.mackerel import PAGE, follow_the_page


@pytest.mark.slow
def test_the_page_gives_the_figures_that_it_shows(tmp_path):
    site = follow_the_page(tmp_path)
    rows = site.estimates("adults")
    totals = [row for row in rows if row["quantity"] == "total_stock" and row["value"]]
    assert len(totals) == 5
    for row in totals:
        value, lower, upper = (f"{row[name] / 1e9:.1f}" for name in ("value", "lower", "upper"))
        assert f"| {row['stratum']} | {value} | {lower} to {upper} |" in PAGE

    table = pd.read_csv(tmp_path / "tag2.dat", sep="\t")
    window = table.query("1 <= RecaptureY - ReleaseY <= 2 and 4 <= ReleaseY - Yearclass <= 11")
    by_hand = {
        f"{year} / {born}": own["R"].iloc[0] * 0.0818 * own["Nscan"].sum() / own["r"].sum()
        for (year, born), own in window.groupby(["ReleaseY", "Yearclass"])
    }
    stocks = {r["stratum"]: r["value"] for r in rows if r["quantity"] == "stock" and r["value"]}
    assert stocks == approx(by_hand)
    assert site.record_use("adults", "recaptures")["used"] == approx(window["r"].sum())
    assert site.record_use("adults", "catches")["used"] == approx(window["Nscan"].sum())
    assert "Observed returns" in (tmp_path / "mackerel.html").read_text("utf-8")
