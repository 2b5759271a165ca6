"""How long the everyday commands take, from start to exit."""

import tempfile
from pathlib import Path

from measuring import TAGLEDGER, Sheet, timed, typical

from support.released import unpack_first_release

N_TURNS = 5


def main(folder):
    sheet, old = Sheet("commands"), folder / "first"
    assert unpack_first_release(old), "It needs the git history."

    def ours(turn, *arguments):
        return timed(*TAGLEDGER, *arguments, TAGLEDGER_DB=str(folder / f"{turn}.db"))

    def theirs(turn):
        return timed(*TAGLEDGER, "demo", "--db", folder / f"first-{turn}.db", PYTHONPATH=str(old))

    pairs = [(ours(turn, "demo"), theirs(turn)) for turn in range(N_TURNS)]
    now, then = (typical(list(costs)).seconds for costs in zip(*pairs, strict=True))
    measured = f"{now / then:.2f} times: {now:.1f} s against {then:.1f} s"
    work = "`demo` into a new database, against the first release"
    sheet.add(work, measured, "at most 0.7 times", now / then <= 0.7)
    for name, arguments, most in (
        ("`demo` again, with nothing changed", ["demo"], 2),
        ("`sql`, for all of `estimates`", ["sql", "SELECT * FROM estimates"], 1),
        ("`tagledger --help`", ["--help"], 0.3),
    ):
        seconds = typical([ours(turn, *arguments) for turn in range(N_TURNS)]).seconds
        sheet.add(name, f"{seconds:.2f} s", f"under {most} s", seconds < most)
    sheet.save()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as name:
        main(Path(name))
