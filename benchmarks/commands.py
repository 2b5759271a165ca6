"""How long the everyday commands take, from start to exit."""

import shutil
import tempfile
from pathlib import Path

from measuring import TAGLEDGER, Sheet, timed, typical

from support.released import unpack_baseline

N_TURNS = 5


def main(folder):
    sheet, old = Sheet("commands"), folder / "first"
    assert unpack_baseline(old), "It needs the git history."
    season = shutil.copytree(old / "tagledger/seeds/capelin-1974", folder / "season")

    def ours(db, *arguments):
        return timed(*TAGLEDGER, *arguments, TAGLEDGER_DB=str(folder / f"{db}.db"))

    def theirs(db, *arguments):
        return timed(*TAGLEDGER, *arguments, "--db", folder / f"first-{db}.db", PYTHONPATH=str(old))

    for side in (ours, theirs):
        side("compiling", "demo")
    for work, arguments, most in (
        ("`demo` into a new database", ["demo"], 0.6),
        ("`demo` again, with nothing changed", ["demo"], 0.45),
        ("`run` of one small season into a new database", ["run", season], 0.7),
        ("That `run` again, with nothing changed", ["run", season], 0.45),
    ):
        dbs = [f"{arguments[0]}-{turn}" for turn in range(N_TURNS)]
        pairs = [(ours(db, *arguments), theirs(db, *arguments)) for db in dbs]
        now, then = (typical(list(costs)).seconds for costs in zip(*pairs, strict=True))
        measured = f"{now / then:.2f} times: {now:.2f} s against {then:.2f} s"
        work += ", against commit 2a39ac1"
        sheet.add(work, measured, f"at most {most} times", now / then <= most)
    for name, arguments, most in (
        ("`sql`, for all of `estimates`", ["sql", "SELECT * FROM estimates"], 1),
        ("`tagledger --help`", ["--help"], 0.3),
    ):
        seconds = typical([ours(f"demo-{turn}", *arguments) for turn in range(N_TURNS)]).seconds
        sheet.add(name, f"{seconds:.2f} s", f"under {most} s", seconds < most)
    sheet.save()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as name:
        main(Path(name))
