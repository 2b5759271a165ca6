"""How long the everyday commands take, from start to exit."""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from measuring import HERE, TAGLEDGER, Sheet, timed, typical

FIRST_RELEASE, N_TURNS = "44c32b8", 5


def first_release(folder):
    """Its source, laid out as an installed package. Returns the folder to import it from."""
    command = ["git", "-C", HERE.parent, "archive", FIRST_RELEASE]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive:
        archive.extractall(folder, filter="data")
    package = (folder / "app").rename(folder / "tagledger")
    for name in ("flows", "migrations", "pipeline", "schema", "seeds"):
        (folder / name).rename(package / name)
    return str(folder)


def main(folder):
    sheet, old = Sheet("commands"), first_release(folder / "first")

    def ours(turn, *arguments):
        return timed(*TAGLEDGER, *arguments, TAGLEDGER_DB=str(folder / f"{turn}.db"))

    def theirs(turn):
        return timed(*TAGLEDGER, "demo", "--db", folder / f"first-{turn}.db", PYTHONPATH=old)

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
