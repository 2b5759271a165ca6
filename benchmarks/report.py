"""The report of the demo, the first time and on unchanged results, against that of 2a39ac1."""

import shutil
import tempfile
from pathlib import Path

from measuring import TAGLEDGER, Sheet, timed, typical

from support.released import unpack_baseline

N_TURNS = 3


def main(folder):
    sheet, first = Sheet("report"), folder / "first"
    assert unpack_baseline(first), "It needs the git history."
    old = {"PYTHONPATH": str(first)}
    timed(*TAGLEDGER, "demo", "--db", folder / "old.db", **old)
    timed(*TAGLEDGER, "demo", "--db", folder / "new.db")

    def report(database, **environment):
        out = folder / "report.html"
        return timed(*TAGLEDGER, "report", "--out", out, "--db", database, **environment)

    turns = []
    for turn in range(N_TURNS):
        copy = shutil.copy(folder / "new.db", folder / f"{turn}.db")
        turns.append((report(folder / "old.db", **old), report(copy), report(copy)))
    then, fresh, again = (typical(list(costs)).seconds for costs in zip(*turns, strict=True))
    for work, now, most in (
        ("The first report of the demo, against commit 2a39ac1", fresh, 1),
        ("The same on unchanged results", again, 0.3),
    ):
        measured = f"{now / then:.2f} times: {now:.1f} s against {then:.1f} s"
        sheet.add(work, measured, f"at most {most} times", now / then <= most)
    sheet.save()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as name:
        main(Path(name))
