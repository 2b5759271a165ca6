"""However the files came to be as they are, the database equals one clean load of them, and holds
as many fish and tonnes as there were.

Set TAGLEDGER_TEST_HISTORIES to try more histories than the usual one of each kind.
"""

import copy
import os
import shutil
from collections import Counter
from contextlib import contextmanager
from itertools import count, cycle, islice
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from safety.office import FORMS, HABITS, Office

from support.site import Site, analysis
from tagledger.pipeline.analyses.estimation import estimate
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.ingest.load import ingest
from tagledger.pipeline.ingest.retract import retract

pytestmark = pytest.mark.slow

N_HISTORIES = int(os.environ.get("TAGLEDGER_TEST_HISTORIES", 1))
YEARS = (2020, 2021)
TOML = (
    analysis("cage_survival", "cage")
    + analysis("petersen", "stock", survival="cage")
    + analysis("recapture_rates", "rates", seasons="all", by=["release_area"])
)
KINDS = ("releases", "recaptures", "catches", "survival_trials")
# These say when and in which order things were stored, which is all that may differ.
BOOKKEEPING = ("version", "record_id", "added_load_id", "run_id", "analysis_id", "result_id")
EDITS = ("edit", "reorder", "add", "drop")


def templates(year):
    """By file: its header and its first rows. `{n}` is what an edit changes, `{i}` a new row."""
    return {
        "releases_tags": (
            "tag_code,released_on,release_group,area",
            [f"T{year}-{i},{year}-05-0{{n}},t{year},bank {{n}}" for i in "1234"]
            + [f"T{year}-N{{i}},{year}-05-0{{n}},t{year},fjord"],
        ),
        "releases_series": (
            "tag_code,last_tag_code,n_released,released_on,release_group,area",
            [
                f"S{year}{i}00,S{year}{i}99,100,{year}-05-0{{n}},s{year},bank {{n}}"
                for i in ("1", "{i}")
            ],
        ),
        "releases_batches": (
            "release_group,n_released,released_on,area",
            [f"b{year},{{n}}00,{year}-05-0{{n}},bank {{n}}"] * 2,
        ),
        "recaptures_tags": (
            "tag_code,recaptured_on",
            [
                f"{tag},{year}-06-0{{n}}"
                for tag in (
                    f"T{year}-1",
                    f"T2020-{year - 2018}",
                    f"S20201{year - 2000}",
                    f"S{year}1{{i}}",
                )
            ],
        ),
        "recaptures_batches": (
            "release_group,n_recaptured,recaptured_on",
            [f"{group},{{n}},{year}-07" for group in ("b2020", f"b{year}", f"b{year}")],
        ),
        "catches": ("caught_on,n_caught,area", [f"{year}-06-01,{{n}}000,ground {{i}}"] * 2),
        "survival_trials": ("trial,n_held,n_survived", ["cage {i},100,8{n}"] * 2),
    }


FILES = list(templates(2020))


def current_state(site, views=(*KINDS, "estimates", "warnings")):
    """The rows of each view, with each link as the place of its release."""
    places = {
        row["record_id"]: (row["season"], row["file"], row["line"])
        for row in site.sql("SELECT * FROM releases")
    }
    state = {}
    for view in views:
        rows = site.sql(f"SELECT * FROM {view}")
        for row in rows:
            if row.get("release_id") is not None:
                row["release_id"] = places[row["release_id"]]
        state[view] = Counter(
            tuple(
                # Sums may be taken in another order.
                (name, f"{value:.9g}" if isinstance(value, float) else value)
                for name, value in row.items()
                if name not in BOOKKEEPING
            )
            for row in rows
        )
    return state


class Archive(RuleBasedStateMachine):
    """`files` holds what the database has accepted: (year, file) -> [name, rows]."""

    def __init__(self, site, clean, done):
        super().__init__()
        self.site, self.clean, self.done = site, clean, done
        self.files, self.numbers, self.steps = {}, count(22), count()

    def new_row(self, template):
        return [template.replace("{i}", str(next(self.numbers))), 1]

    def write(self, site, year):
        shutil.rmtree(site.path / f"trial-{year}", ignore_errors=True)
        contents = {
            name: "\n".join([templates(year)[file][0], *(row.format(n=n) for row, n in rows)])
            for (its_year, file), (name, rows) in self.files.items()
            if its_year == year
        }
        return site.season(TOML, season=str(year), **contents)

    @contextmanager
    def changing(self, year, what):
        before = copy.deepcopy(self.files)
        yield
        status = ingest(self.site.database, self.write(self.site, year)).status
        self.done[what, status] += 1
        if status == "refused":
            self.files = before

    @initialize()
    def load_both_seasons(self):
        for year in YEARS:
            self.load(year)
        assert len(self.files) == len(YEARS) * len(FILES)
        self.estimate()
        assert self.site.count("estimates WHERE quantity = 'stock' AND value > 0") == len(YEARS)

    def load(self, year):
        """Load whichever of the season's files are not there."""
        with self.changing(year, "load"):
            for file, (_, rows) in templates(year).items():
                if (year, file) not in self.files:
                    self.files[year, file] = [file, [self.new_row(row) for row in rows]]

    def correct(self, random, edits):
        year, file = key = random.choice(sorted(self.files))
        with self.changing(year, "correct"):
            rows = self.files[key][1]
            for edit in edits:
                if edit == "edit":
                    row = random.choice(rows)
                    row[1] = row[1] % 3 + 1
                elif edit == "reorder":
                    random.shuffle(rows)
                elif edit == "add":
                    row = self.new_row(templates(year)[file][1][-1])
                    rows.insert(random.randint(0, len(rows)), row)
                elif len(rows) > 1:
                    rows.remove(random.choice(rows))

    def rename(self, random):
        year, file = key = random.choice(sorted(self.files))
        with self.changing(year, "rename"):
            self.files[key][0] = f"{file}_{next(self.numbers)}"

    def retract(self, keys, name):
        try:
            retract(self.site.database, "trial", str(keys[0][0]), name, None)
        except TagledgerError as error:
            if "current records depend on it" not in str(error):
                raise
            self.done["retract", "refused"] += 1
        else:
            self.files = {key: file for key, file in self.files.items() if key not in keys}
            self.done["retract", "loaded"] += 1

    def estimate(self):
        assert estimate(self.site.database).failed == []

    # One rule, since Hypothesis turns rules off at random, which few examples cannot afford.
    # Bits, since it takes integers from the source code too, and every edit would change them.
    @rule(bits=st.tuples(*[st.booleans()] * 16))
    def step(self, bits):
        # Its first example draws the same number every time, and should still vary.
        random = Random(f"{bits}/{next(self.steps)}")
        action = random.choice(["correct"] * 5 + ["rename", "retract", "retract", "load", "season"])
        if action == "load" or not self.files:
            self.load(random.choice(YEARS))
        elif action == "correct":
            self.correct(random, random.choices(EDITS, k=random.randint(1, 3)))
        elif action == "rename":
            self.rename(random)
        elif action == "retract":
            key = random.choice(sorted(self.files))
            self.retract([key], f"{self.files[key][0]}.csv")
        elif keys := [key for key in self.files if key[0] == YEARS[1]]:
            self.retract(keys, None)
        if random.random() < 0.6:
            self.estimate()

    def teardown(self):
        self.estimate()
        seasons = sorted(self.site.column("SELECT season FROM seasons"))
        self.clean.run(*(self.write(self.clean, int(year)) for year in seasons))
        assert current_state(self.site) == current_state(self.clean)
        n_results = self.site.count("result")
        assert f"{n_results} the same, 0 not" in self.site.cli("verify").out
        self.done["versions"] += n_results


def emptied(site):
    """Each example starts from nothing, in the test's own database."""
    if site.database.file:
        for path in site.path.glob("test.db*"):
            path.unlink()
    else:
        with site.database.locked() as connection, connection.begin():
            connection.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return site


def test_any_history_ends_as_one_clean_load(site, sqlite_template, tmp_path_factory):
    done = Counter()

    @seed(1974 if site.database.file else 1978)
    def archive():
        folder = tmp_path_factory.mktemp("clean")
        clean = Site(folder, shutil.copy(sqlite_template, folder / "clean.db"))
        return Archive(emptied(site), clean, done)

    run_state_machine_as_test(
        archive,
        settings=settings(
            max_examples=N_HISTORIES,
            stateful_step_count=15,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
    # A database that refused everything would pass the comparison too.
    assert all(done[action, "loaded"] for action in ("load", "correct", "rename", "retract")), done


@pytest.mark.parametrize("history", range(N_HISTORIES))
def test_no_habit_of_an_office_counts_a_fish_twice_or_loses_one(site, history):
    """Each habit comes once. In five histories, it has met every form of file."""
    forms = islice(cycle(FORMS), history + (0 if site.database.file else 2), None)
    steps = list(zip(HABITS, forms, strict=False))
    random = Random(f"{history}/{bool(site.database.file)}")
    random.shuffle(steps)
    office = Office(site, random)
    for habit, form in steps:
        print(f"--- {habit.__name__}: {form}")
        habit(office, form)
