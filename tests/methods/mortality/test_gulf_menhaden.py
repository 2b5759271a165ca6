"""The page on Gulf menhaden: its commands run as written, and its figures are what they give."""

import re
import shutil
import statistics
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from support.manual import is_among, run_script
from support.site import ROOT, Site, analysis, public_data
from tagledger.estimators import instantaneous_rates

PAGE = (ROOT / "docs/examples/gulf-menhaden.md").read_text("utf-8")
RATES = ("natural_mortality", "fishing_mortality", "total_mortality")


def without_dates(site):
    """M by the published model, in which a year's fish all go out on its first day."""
    released, returned = np.zeros(20), np.zeros((20, 20))
    for row in site.sql("SELECT released_on, n_released FROM releases"):
        released[int(row["released_on"][:4]) - 1969] += row["n_released"]
    for row in site.sql("SELECT * FROM fitted_returns WHERE analysis = 'rates'"):
        returned[int(row["cohort"]) - 1969, int(row["period"]) - 1969] = row["observed"]
    fit = instantaneous_rates(n_released=released, n_recaptured=returned, reporting_rate=0.56)
    return fit.natural_mortality[0].value


@pytest.mark.slow
def test_the_page_follows_from_the_public_sheets(tmp_path):
    for name in re.findall(r"`(menhaden_\w+\.csv)`", PAGE):
        shutil.copyfile(public_data(name), tmp_path / name)
    shutil.copy(ROOT / "docs" / "examples" / "menhaden.toml", tmp_path)
    (commands,) = re.findall(r"```sh\n(.*?)```", PAGE, re.S)
    environment = {"PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin", "HOME": str(tmp_path)}
    (shown,) = re.findall(r"```text\n(.*?)```", PAGE, re.S)
    assert is_among(shown, run_script(commands, tmp_path, environment))
    site = Site(tmp_path, tmp_path / "tagledger.db")
    assert "Returns alone cannot split Z" in (tmp_path / "gulf.html").read_text("utf-8")
    assert {"survival_too_high", "mortality_changes"} <= set(site.warnings("rates"))
    assert f"{site.value('magnets'):.0%}\nof seeded" in PAGE
    assert f"a Z of {site.value('mortality'):.1f}." in PAGE
    by_year = site.sql(
        "SELECT SUM(observed) AS returned, SUM(fitted) AS fitted FROM fitted_returns "
        "WHERE analysis = 'rates' AND cohort > '1970' GROUP BY period - cohort "
        "ORDER BY period - cohort LIMIT 5"
    )
    for name in ("Returned", "Fitted"):
        assert " | ".join([name, *(f"{row[name.lower()]:.0f}" for row in by_year)]) in PAGE
    assert f"an M of {without_dates(site):.2f}." in PAGE

    rows = re.findall(r"^\| `(\w+ = .*?)`.*?\| (.*) \|$", PAGE, re.M)
    assert len(rows) == 7
    base = {"reporting_rate": "magnets", "overdispersion": True}
    with (tmp_path / "gulf" / "season.toml").open("a") as settings:
        for i, (line, _) in enumerate(rows):
            settings.write(analysis("instantaneous_rates", f"v{i}", **base | tomllib.loads(line)))
    site.run(tmp_path / "gulf")
    for i, (line, shown) in enumerate(rows):
        found = [row for row in site.estimates(f"v{i}") if row["value"] is not None]
        medians = [
            statistics.median(r["value"] for r in found if r["quantity"] == q) for q in RATES
        ]
        # One in the last digit, since a figure may lie on the edge of rounding.
        assert medians == pytest.approx(list(map(float, shown.split("|"))), abs=0.01), line
        assert found[0]["status"] == "unreliable"
