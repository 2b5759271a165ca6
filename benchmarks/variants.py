"""What a grid of 100 variants costs, against the analysis alone, on simulated tags."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import TAGLEDGER, Sheet, timed, typical

N_TAGS, N_YEARS, N_TURNS = 200_000, 10, 3
FISHING, NATURAL, REPORTING = 0.3, 0.2, 0.6
SETTINGS = f"""study = "simulated"
season = "all"
simulated = true
[[analysis]]
name = "rates"
method = "instantaneous_rates"
reporting_rate = {REPORTING}
"""
GRID = (
    f"vary = {{ reporting_rate = {[round(0.45 + 0.03 * i, 2) for i in range(10)]}, "
    f"tagging_survival = {[round(0.82 + 0.02 * i, 2) for i in range(10)]} }}\n"
)


def write_records(folder, *, dated, season=365):
    """Single tags, in a group for each month, fished in the first `season` days of each year.

    Returns have their day if they are `dated`, and otherwise only their year.
    """
    rng = np.random.default_rng(1)
    first = np.datetime64("2010-01-01")
    day = rng.integers(0, N_YEARS * 365, N_TAGS)
    fishing = (np.arange(N_YEARS * 365) % 365 < season) * FISHING / season
    total = fishing + NATURAL / 365
    end = np.searchsorted(total.cumsum(), total.cumsum()[day] + rng.exponential(1, N_TAGS))
    is_back = rng.random(N_TAGS) < REPORTING * np.append(fishing / total, 0)[end]
    tags = np.char.add("T", np.arange(N_TAGS).astype(str))
    groups = np.char.add("g", (first + day).astype("datetime64[M]").astype(str))
    returned = (first + end).astype("datetime64[D]" if dated else "datetime64[Y]").astype(str)
    folder.mkdir(parents=True)
    releases = {"tag_code": tags, "released_on": first + day, "release_group": groups}
    pd.DataFrame(releases).to_csv(folder / "releases.csv", index=False)
    recaptures = {"tag_code": tags[is_back], "recaptured_on": returned[is_back]}
    pd.DataFrame(recaptures).to_csv(folder / "recaptures.csv", index=False)


def measure(sheet, folder, work, **how):
    season, loaded, database = folder / "all", folder / "loaded.db", folder / "turn.db"
    write_records(season, **how)
    (season / "season.toml").write_text(SETTINGS, "utf-8")
    timed(*TAGLEDGER, "ingest", season, "--db", loaded)

    def run(settings):
        (season / "season.toml").write_text(settings, "utf-8")
        shutil.copy(loaded, database)
        return timed(*TAGLEDGER, "run", season, "--db", database)

    pairs = [(run(SETTINGS + GRID), run(SETTINGS)) for _ in range(N_TURNS)]
    grid, one = (typical(list(costs)).seconds for costs in zip(*pairs, strict=True))
    measured = f"{grid / one:.1f} times: {grid:.1f} s against {one:.1f} s"
    sheet.add(work, measured, "at most 6 times", grid / one <= 6)


def main(folder):
    sheet = Sheet("variants")
    work = "100 variants of `instantaneous_rates` on 200,000 tags, against one analysis"
    measure(sheet, folder / "even", work, dated=False)
    measure(sheet, folder / "dated", "The same, with the day of each return", dated=True)
    measure(sheet, folder / "season", "The same, with a fishing season", dated=True, season=150)
    sheet.save()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as name:
        main(Path(name))
