"""What one more season and the report cost after 40 simulated seasons, against 4."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from measuring import TAGLEDGER, Sheet, timed, typical
from scale import REPEATS, count

from support.processes import wait_for
from support.site import tagledger

SHORT, LONG, N_TAGS = 4, 40, 20_000


def histories(scratch):
    """A database of each length, and the season that comes next."""
    seasons = [scratch / str(1980 + number) for number in range(LONG + 1)]
    for season in seasons:
        made = ("--tags", N_TAGS, "--year", season.name, "--seed", season.name)
        assert tagledger("simulate", season, *made).code == 0
    for length in (SHORT, LONG):
        timed(*TAGLEDGER, "run", *seasons[-1 - length : -1], "--db", scratch / f"{length}.db")
    return seasons[-1]


def wait_of_a_load(scratch, season):
    """The seconds that a long estimation adds to a load, and those that it ran for."""
    from cluster import simulated_nets

    database = scratch / "busy.db"
    alone = timed(
        *TAGLEDGER, "ingest", season, "--db", shutil.copy(scratch / f"{SHORT}.db", database)
    )
    shutil.copy(scratch / f"{SHORT}.db", database)
    timed(*TAGLEDGER, "ingest", simulated_nets(scratch / "nets", 200), "--db", database)
    command = [*TAGLEDGER, "estimate", "--db", database]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as long:
        wait_for(lambda: count(str(database), "runs WHERE status = 'running'"))
        start = time.perf_counter()
        beside = timed(*TAGLEDGER, "ingest", season, "--db", database)
    assert long.returncode == 0
    return max(beside.seconds - alone.seconds, 0), time.perf_counter() - start


def main(scratch):
    sheet, season, copy = Sheet("history"), histories(scratch), scratch / "copy.db"
    works = {
        "Adding a season": (("run", season), 1.2),
        "The report": (("report", "--out", scratch / "report.html"), 2),
    }
    for name, (arguments, most) in works.items():
        costs = {SHORT: [], LONG: []}
        for length in list(costs) * REPEATS:
            shutil.copy(scratch / f"{length}.db", copy)
            costs[length].append(timed(*TAGLEDGER, *arguments, "--db", copy))
        short, long = (typical(each).seconds for each in costs.values())
        measured = f"{long / short:.2f} times: {long:.1f} s against {short:.1f} s"
        work = f"{name}, with {LONG} seasons stored against {SHORT}"
        sheet.add(work, measured, f"at most {most} times", long / short <= most)
    waited, whole = wait_of_a_load(scratch, season)
    work = "What a long estimation adds to a load"
    sheet.add(work, f"{waited:.1f} s of its {whole:.0f} s", "under 2 s", waited < 2)
    sheet.save()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as folder:
        main(Path(folder))
