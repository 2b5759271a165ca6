"""The share of a million-row load that goes on comparing its rows with the stored ones, on SQLite.

The records are simulated. Both times are taken inside one load, so they meet the same machine.
"""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from measuring import TAGLEDGER, Sheet, timed
from scale import MILLION, only_releases, with_ten_corrections

from tagledger.pipeline.ingest import extent, transaction, writer
from tagledger.pipeline.ingest.load import ingest
from tagledger.pipeline.store.database import Database

COMPARING = [(transaction, "settle"), (extent.Extent, "of"), (writer.Writer, "file_changes")]


def added_by_comparing(database, folder):
    spent = []

    def clocked(work):
        def run(*arguments):
            start = time.perf_counter()
            result = work(*arguments)
            spent.append(time.perf_counter() - start)
            return result

        return run

    with ExitStack() as stack:
        for owner, name in COMPARING:
            stack.enter_context(patch.object(owner, name, clocked(getattr(owner, name))))
        start = time.perf_counter()
        assert ingest(database, folder).status == "loaded"
        return sum(spent), time.perf_counter() - start - sum(spent)


def batches(folder, year, factory):
    random = np.random.default_rng([year, ord(factory)])
    days = pd.Timestamp(year, 1, 1) + pd.to_timedelta(random.integers(0, 365, MILLION), "D")
    rows = {"released_on": days, "n_released": random.integers(1, 500, MILLION)}
    rows |= {"vessel": factory, "length_cm": random.integers(100, 400, MILLION) / 10}
    folder.mkdir(exist_ok=True)
    (folder / "season.toml").write_text(f'study = "b"\nseason = "{year}"\nsimulated = true')
    pd.DataFrame(rows).to_csv(folder / f"releases_{factory}.csv", index=False)
    return folder


def main():
    sheet = Sheet("comparing_rows")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        season, database = scratch / "season", Database(str(scratch / "bench.db"))
        timed(*TAGLEDGER, "simulate", season, "--tags", MILLION)

        def measure(work, folder):
            extra, rest = added_by_comparing(database, folder)
            measured = f"{extra / rest:.1%}: {extra:.2f} s on {rest:.1f} s"
            sheet.add(work, measured, "under 10%", extra < 0.1 * rest)

        measure("1M single tags", only_releases(season, scratch / "tags"))
        (scratch / "tags").rename(scratch / "before")
        measure("Ten of them corrected", with_ten_corrections(season, scratch / "tags"))
        ingest(database, batches(scratch / "2019", 2019, "A"))
        measure("1M batches, after 1M of an earlier year", batches(scratch / "2020", 2020, "A"))
        measure("1M more of another vessel on the same days", batches(scratch / "2020", 2020, "B"))
    sheet.save()


if __name__ == "__main__":
    main()
