"""How long the everyday commands take, from start to exit."""

import tempfile
from pathlib import Path

from measuring import TAGLEDGER, Sheet, timed, typical

if __name__ == "__main__":
    sheet = Sheet("commands")
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as folder:
        for name, arguments, most in (
            ("`tagledger --help`", ["--help"], 0.3),
            ("`demo`, into a new database", ["demo"], 10),
            ("`sql`, for all of `estimates`", ["sql", "SELECT * FROM estimates"], 1),
            ("`demo` again, with nothing changed", ["demo"], 2),
        ):
            costs = [
                timed(*TAGLEDGER, *arguments, TAGLEDGER_DB=str(Path(folder, f"{turn}.db")))
                for turn in range(5)
            ]
            seconds = typical(costs).seconds
            sheet.add(name, f"{seconds:.2f} s", f"under {most} s", seconds < most)
    sheet.save()
