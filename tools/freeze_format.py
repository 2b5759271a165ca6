"""Keep a populated database of the newest format, for later migrations to be tested on.

Run it once, when a format is about to be released. The records are the bundled studies and a
few simulated rows, with a correction, a refusal, a retraction, a label and rows in quarantine.
"""

import gzip
import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import chdir, closing, suppress
from pathlib import Path

from tagledger.cli.main import main
from tagledger.migrations import HEAD
from tagledger.schema.views import VIEWS
from tagledger.seeds import season_folders

FORMATS = Path(__file__).resolve().parent.parent / "tests/store/formats"
STUDIES = ("capelin-1974", "capelin-cage-trials", "capelin-returns-by-sex-1974", "salmon-1978")
SIMULATED = {
    "season.toml": 'study = "made-up"\nseason = "2020"\nsimulated = true\n'
    '[[analysis]]\nname = "returns"\nmethod = "recapture_rates"\n',
    "releases.csv": "released_on,tag_code,last_tag_code,second_tag_code,area\n"
    "2020-05,S001,S100,,Båtsfjord\n2020-05-02,00417,,B1,NA\n2020-05-02,12E3,,,\n",
    "recaptures.csv": "tag_code,recaptured_on\nS050,2020-07-01\nB1,2020\nlost,2020\n",
    "catches.csv": "caught_on,n_caught\n2020,5\n",
}


def tagledger(*arguments: str) -> None:
    with suppress(SystemExit):
        main([*arguments, "--db", "frozen.db"])


def populate() -> None:
    for folder in season_folders():
        if folder.name.startswith(STUDIES):
            tagledger("run", str(shutil.copytree(folder, folder.name)))
    Path("made-up").mkdir()
    for name, text in SIMULATED.items():
        Path("made-up", name).write_text(text, "utf-8")
    tagledger("run", "made-up")
    tagledger("run", "made-up", "--quarantine")
    tagledger("label", "first")
    corrected = SIMULATED["recaptures.csv"].replace("S050", "12E3,2020-08-01\nS051")
    Path("made-up/recaptures.csv").write_text(corrected, "utf-8")
    tagledger("run", "made-up", "--quarantine")
    tagledger("retract", "made-up/catches.csv")


if __name__ == "__main__":
    os.environ["LOGNAME"] = "fixture"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        populate()
        with closing(sqlite3.connect("frozen.db")) as connection:
            connection.execute("UPDATE load SET folder = REPLACE(folder, ?, '')", [str(Path.cwd())])
            connection.commit()
            connection.execute("VACUUM INTO 'packed.db'")
            packed = Path("packed.db").read_bytes()
            connection.row_factory = sqlite3.Row
            views = {v: [dict(r) for r in connection.execute(f"SELECT * FROM {v}")] for v in VIEWS}
    FORMATS.mkdir(exist_ok=True)
    for ending, content in (("sqlite", packed), ("json", json.dumps(views).encode())):
        (FORMATS / f"{HEAD}.{ending}.gz").write_bytes(gzip.compress(content, mtime=0))
