"""Keep what a release made, for every later release to be tested against.

Run it once, with the release installed: `make freeze`. It
writes the release's numbers and surface, and a populated database of each kind with the
folders that were loaded and the rows of every view. The records are the bundled studies and a
few simulated rows, with a correction, a refusal, a retraction, a label, rows in quarantine, a
tag office's edits and erasure, and an assessment's variants.
"""

import gzip
import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import chdir, closing
from pathlib import Path

from sqlalchemy import text

from support import postgres
from support.released import RELEASED, releases, this_release
from support.site import Site
from support.surface import surface
from tagledger.migrations import HEAD
from tagledger.schema.views import VIEWS
from tagledger.seeds import season_folders

SIMULATED = {
    "made-up": {
        "season.toml": 'study = "made-up"\nseason = "2020"\nsimulated = true\n'
        '[[analysis]]\nname = "returns"\nmethod = "recapture_rates"\nseasons = ["2019"]\n',
        "releases.csv": "released_on,tag_code,last_tag_code,second_tag_code,area\n"
        "2020-05,S001,S100,,Båtsfjord\n2020-05-02,00417,,B1,NA\n2020-05-02,12E3,,,\n",
        "recaptures.csv": "tag_code,recaptured_on\nS050,2020-07-01\nB1,2020\nlost,2020\n",
        "catches.csv": "caught_on,n_caught\n2020,5\n",
    },
    # Format 0001 has no tag_type, year_class or species.
    "more-columns": {
        "season.toml": 'study = "more-columns"\nseason = "2020"\nsimulated = true\n'
        '[[file]]\nname = "catches.csv"\nkeep = "*"\n'
        '[[analysis]]\nname = "stock"\nmethod = "petersen"\n'
        '[[analysis]]\nname = "growth"\nmethod = "growth"\n',
        "releases.csv": "released_on,tag_code,length_cm,tag_type\n"
        "2020-05-01,A1,30,steel\n2020-05-01,A2,31,\n2020-05-01,A3,32,reward\n",
        "recaptures.csv": "tag_code,recaptured_on,length_cm\nA1,2020-07-01,33\nA2,2020-08-01,35\n",
        "catches.csv": "caught_on,n_caught,species\n2020-07,50,cod\n2020-08,40,cod\n",
    },
    "every-column": {
        "season.toml": 'study = "every-column"\nseason = "2020"\nsimulated = true\n',
        "releases.csv": "released_on,released_until,n_released,release_group,sex,condition,age,"
        "length_cm,area,latitude,longitude,vessel,fleet,n_tags,note\n"
        "2020-05-01,2020-05-09,40,Ø1,female,good,3,41.5,A,70.25,-20.5,V,F,2,Første\n",
        "recaptures.csv": "release_group,recaptured_on,n_recaptured,n_adjusted,factory,gear,"
        "released_again,tag_origin,min_days_at_large,max_days_at_large,years_at_large\n"
        "Ø1,2020-06,2,,K,trawl,yes,,20,70,0\n,2020,,1.5,,,,foreign,,,\n",
        "magnet_tests.csv": "factory,tested_on,n_seeded,n_recovered,trial\nK,2020-06-02,50,41,t\n",
    },
    "office": {
        "season.toml": 'study = "office"\nseason = "2020"\nsimulated = true\n'
        '[[file]]\nname = "recaptures.csv"\nprivate = ["finder"]\n',
        "releases.csv": "released_on,released_time,tag_code,length_cm,weight_kg\n"
        "2020-05-01,08:30,C1,50,1.2\n2020-05-01,,C2,51,\n2020-05-01,,C3,520,\n",
        "recaptures.csv": "tag_code,recaptured_on,length_cm,finder\n"
        "C1,2020-07-01,55,Finder One\nC2,2020-08-01,56,Finder Two\n",
    },
    "assessment": {
        "season.toml": 'study = "assessment"\nseason = "all"\nsimulated = true\n'
        '[[analysis]]\nname = "base"\nmethod = "brownie"\nrole = "accepted"\n'
        'complete_until = 2013-12-31\nretrospective = 1\nvary = { recovery = ["constant"] }\n'
        '[[analysis]]\nname = "trend"\nbased_on = "base"\nsurvival = "~ time"\n',
        "releases.csv": "released_on,release_group,n_released\n"
        + "".join(f"{2010 + i}-01-01,G{i},1000\n" for i in range(4)),
        "recaptures.csv": "recaptured_on,release_group,n_recaptured\n"
        + "".join(
            f"{2010 + j}-07-01,G{i},{100 // 2 ** (j - i) + j}\n"
            for i in range(4)
            for j in range(i, 4)
        ),
    },
}


def write(folder: str, name: str, content: str) -> None:
    Path(folder).mkdir(exist_ok=True)
    Path(folder, name).write_text(content, "utf-8")


def populate(site: Site) -> dict[str, object]:
    """Load the working folder, and return its files and the rows of every view."""
    site.run(*(shutil.copytree(folder, folder.name) for folder in season_folders()))
    for folder, files in SIMULATED.items():
        for name, content in files.items():
            write(folder, name, content)
    site.cli("run", *SIMULATED, code=1)
    site.run("made-up", "--quarantine")
    site.cli("label", "first")
    corrected = SIMULATED["made-up"]["recaptures.csv"].replace("S050", "12E3,2020-08-01\nS051")
    write("made-up", "recaptures.csv", corrected)
    site.run("made-up", "--quarantine")
    site.cli("fix", "C2", "recaptures", "length_cm=54", "--reason", "Measured again")
    site.cli("add", "office/2020", "releases", "tag_code=C4", "released_on=2020-05-02")
    site.cli("accept", "implausible_length", "C3", "--reason", "As on the sheet")
    site.cli("erase", "Finder Two", "--yes")
    site.run("office")
    site.cli("retract", "made-up/catches.csv")
    Path("made-up/catches.csv").unlink()
    with site.database.writing() as connection, connection.begin():
        here = {"here": str(Path.cwd())}
        connection.execute(text("DELETE FROM kept_work WHERE kind = 'printout'"))  # It has paths.
        connection.execute(text("UPDATE load SET folder = REPLACE(folder, :here, '')"), here)
    return {
        "files": {path.as_posix(): path.read_text("utf-8") for path in sorted(Path().glob("*/*"))},
        "views": {view: site.sql(f"SELECT * FROM {view}") for view in VIEWS},
    }


def keep(ending: str, content: bytes) -> None:
    (RELEASED / f"{HEAD}.{ending}.gz").write_bytes(gzip.compress(content, mtime=0))


def freeze_sqlite() -> None:
    keep("sqlite.json", json.dumps(populate(Site(Path(), "frozen.db"))).encode())
    with closing(sqlite3.connect("frozen.db")) as connection:
        connection.execute("VACUUM INTO 'packed.db'")
    keep("sqlite", Path("packed.db").read_bytes())


def freeze_postgresql() -> None:
    with closing(postgres.Postgres()) as server:
        keep("postgresql.json", json.dumps(populate(Site(Path(), server.url))).encode())
        dump = [postgres.binaries() / "pg_dump", "--no-owner", server.url]
        keep("postgresql", subprocess.run(dump, check=True, capture_output=True).stdout)


if __name__ == "__main__":
    os.environ["LOGNAME"] = "fixture"
    (RELEASED / f"{HEAD}.surface.txt").write_text("\n".join(sorted(surface())) + "\n", "utf-8")
    earlier = [each for each in releases() if each["version"] != this_release()["version"]]
    (RELEASED / "releases.json").write_text(json.dumps([*earlier, this_release()], indent=1))
    for freeze in (freeze_sqlite, freeze_postgresql):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            freeze()
