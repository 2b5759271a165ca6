"""A simulated capture log of a million rows, beside a million plain releases, on SQLite."""

import tempfile
from pathlib import Path

from measuring import TAGLEDGER, Sheet, timed, typical
from scale import MILLION, REPEATS, count, only_releases

N_AGAIN = MILLION // 5


def write_log(releases, folder):
    """The last fifth of the rows become later captures of the first fifth's fish."""
    log, again = folder / "captures.csv", []
    with releases.open() as rows, log.open("w") as out:
        out.write(next(rows).replace("released_on", "caught_on"))
        for number, row in enumerate(rows):
            if number < N_AGAIN:
                code, _, rest = row.split(",", 2)
                again.append(f"{code},2020-06-01,{rest}")
            out.write(again.pop() if number >= MILLION - N_AGAIN else row)


def main():
    sheet, costs = Sheet("capture_log"), {"plain": [], "log": []}
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        timed(*TAGLEDGER, "simulate", scratch / "season", "--tags", MILLION)
        folders = {form: only_releases(scratch / "season", scratch / form) for form in costs}
        (folders["log"] / "releases.csv").unlink()
        write_log(folders["plain"] / "releases.csv", folders["log"])
        for turn in range(REPEATS):
            for form, folder in folders.items():
                database = scratch / f"{form}-{turn}.db"
                costs[form].append(timed(*TAGLEDGER, "ingest", folder, "--db", database))
        assert count(database, "recaptures WHERE release_id IS NOT NULL") == N_AGAIN
    plain, log = map(typical, costs.values())
    ratio = log.seconds / plain.seconds
    measured = f"{ratio:.2f} times ({log.seconds:.1f} s against {plain.seconds:.1f} s)"
    work = "Ingest a log of 1M rows, a fifth of them recaptures, against 1M releases"
    sheet.add(work, measured, "under 2", ratio < 2)
    sheet.add("Its peak memory", f"{log.megabytes:.0f} MB", "under 500 MB", log.megabytes < 500)
    sheet.save()


if __name__ == "__main__":
    main()
