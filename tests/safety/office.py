"""A made-up office: its files, its habits, and a model of how many fish and tonnes it has.

The model knows nothing of how loads compare files. Each row tells of one real event, which counts
once however many files hold it, and for as long as nobody withdraws it.
"""

import shutil
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import count

from support.site import tagledger

# By form of file: its view, the column to sum, and its header.
FORMS = {
    "batches": ("releases", "n_released", "released_on,release_group,n_released"),
    "tags": ("releases", "n_released", "released_on,tag_code,length_cm"),
    "batch_returns": ("recaptures", "n_recaptured", "recaptured_on,release_group,n_recaptured"),
    "tag_returns": ("recaptures", "n_recaptured", "recaptured_on,tag_code,length_cm"),
    "catches": ("catches", "weight_t", "caught_on,factory,weight_t"),
}
RETURNS = {"batch_returns": "batches", "tag_returns": "tags"}
FIGURES = {"batches": (1000, 9000), "batch_returns": (1, 9), "catches": (100, 2000)}


@dataclass(frozen=True)
class Event:
    """A row. `name` is its group, tag or factory; `figure` its fish, tonnes or length."""

    number: int
    form: str
    day: date
    name: str
    figure: int
    mistyped: bool = False

    @property
    def amount(self):
        return 0 if self.mistyped else self.figure if self.form in FIGURES else 1

    def __str__(self):
        return f"{self.day}{'x' * self.mistyped},{self.name},{self.figure}"


class Office:
    """`files` is the truth: (season, file name) -> events. A habit changes it, and the disk."""

    def __init__(self, site, random):
        self.site, self.random = site, random
        self.study, self.folders, self.files = "trial", {}, {}
        self.numbers, self.days = count(), Counter()
        for season in ("2020", "2021"):
            self.open_season(season, site.path / season)
            for form in FORMS:
                self.save(
                    (season, self.new_name(form)), self.week(form, 9 if form == "tags" else 5)
                )
            self.must_load(season)

    # The model

    def expected(self):
        events = {e.number: (s, e) for (s, _), rows in self.files.items() for e in rows}
        totals = Counter()
        for season, event in events.values():
            totals[self.study, season, FORMS[event.form][0]] += event.amount
        return +totals

    def names(self, form):
        rows = [event for events in self.files.values() for event in events]
        return {event.name for event in rows if event.form == form and not event.mistyped}

    def is_needed(self, event):
        """Whether a return tells of this release."""
        returns = [form for form, source in RETURNS.items() if source == event.form]
        rows = [other for events in self.files.values() for other in events]
        return any(other.form in returns and other.name == event.name for other in rows)

    # The database

    def query(self, sql):
        with self.site.database.reading() as connection:
            return connection.exec_driver_sql(sql).all()

    def records(self):
        views = ("releases", "recaptures", "catches", "set_aside", "seasons")
        return [Counter(map(repr, self.query(f"SELECT * FROM {view}"))) for view in views]

    def assert_agrees(self):
        sums = {
            f"SELECT study, season, '{view}', SUM({column}) FROM {view} GROUP BY 1, 2"
            for view, column, _ in FORMS.values()
        }
        stored = {tuple(row[:3]): row[3] for row in self.query(" UNION ALL ".join(sorted(sums)))}
        expected = self.expected()
        assert stored == expected, (Counter(stored) - expected, expected - Counter(stored))

    def may_refuse(self, *arguments):
        """Run a command. It ends in agreement with the model, or is refused and changes nothing."""
        before = self.records()
        finished = tagledger(*arguments, "--db", self.site.db)
        print(*arguments, finished.out, finished.err)
        if finished.code == 0:
            self.assert_agrees()
        else:
            assert finished.code == 1
            assert self.records() == before
        return finished.code != 0

    def loading(self, *seasons):
        rows = [
            e for (season, _), events in self.files.items() if season in seasons for e in events
        ]
        flags = ["--quarantine"] if any(event.mistyped for event in rows) else []
        return ["ingest", *(self.folders[season] for season in seasons), *flags]

    def must_load(self, *seasons):
        assert not self.may_refuse(*self.loading(*seasons))

    # The disk

    def open_season(self, season, folder):
        folder.mkdir(exist_ok=True)
        self.folders[season] = folder
        self.head(folder, season)

    def head(self, folder, season):
        (folder / "season.toml").write_text(f'study = "{self.study}"\nseason = "{season}"\n')

    def path(self, key):
        return self.folders[key[0]] / key[1]

    def write(self, path, events):
        path.write_text("\n".join([FORMS[events[0].form][2], *map(str, events), ""]))

    def save(self, key, events):
        self.files[key] = events
        self.write(self.path(key), events)

    def delete(self, key):
        self.path(key).unlink()
        return self.files.pop(key)

    def new_name(self, form):
        """Names sort at random, since the order in which files are read must not matter."""
        return f"{FORMS[form][0]}_{self.random.choice('abyz')}{next(self.numbers)}.csv"

    def pick(self, form):
        keys = [key for key, events in self.files.items() if events[0].form == form]
        key = self.random.choice(sorted(keys))
        return key, self.files[key]

    def week(self, form, n_rows=5):
        """New events, on the days after the last. Every return comes after every release."""
        if form == "tag_returns" and len(self.names("tags") - self.names(form)) < n_rows:
            season = min(self.folders)
            self.save((season, self.new_name("tags")), self.week("tags", 20))
            self.must_load(season)
        first = date(2018 if FORMS[form][0] == "releases" else 2020, 1, 1)
        group, events = f"g{next(self.numbers)}", []
        at_large = sorted(self.names(RETURNS.get(form)) - self.names("tag_returns"))
        for _ in range(n_rows):
            number = next(self.numbers)
            name = {"batches": group, "tags": f"T{number}", "catches": "North"}.get(form)
            name = name or self.random.choice(at_large)
            if form == "tag_returns":
                at_large.remove(name)
            self.days[form] += 1
            figure = self.random.randint(*FIGURES.get(form, (40, 45)))
            events.append(Event(number, form, first + timedelta(self.days[form]), name, figure))
        return events

    def edited(self, events):
        """With one more day, or with one figure corrected."""
        if self.random.random() < 0.5:
            return events + self.week(events[0].form, 1)
        wrong = self.random.choice(events)
        return [replace(e, figure=e.figure + 1) if e is wrong else e for e in events]

    # Ordinary habits, which are never refused

    def add_a_week(self, form):
        season = self.random.choice(sorted(self.folders))
        self.save((season, self.new_name(form)), self.week(form))
        self.must_load(season)

    def correct_a_row(self, form):
        key, events = self.pick(form)
        self.save(key, self.edited(self.random.sample(events, len(events))))
        self.must_load(key[0])

    def correct_every_row(self, form):
        key, events = self.pick(form)
        if self.random.random() < 0.5:
            self.save(key, [replace(e, figure=e.figure + 2) for e in events])
        else:
            self.save(key, [replace(e, day=e.day - timedelta(61)) for e in events])
        self.must_load(key[0])

    def rename(self, form, edit=list):
        key, events = self.pick(form)
        events = edit(events)
        self.delete(key)
        self.save((key[0], self.new_name(form)), events)
        self.must_load(key[0])

    def rename_and_edit(self, form):
        self.rename(form, self.edited)

    def move_to_another_season(self, form):
        key, events = self.pick(form)
        other = self.random.choice(sorted(set(self.folders) - {key[0]}))
        events = self.random.choice([list, self.edited])(events)
        self.delete(key)
        self.save((other, key[1]), events)
        self.must_load(*self.random.sample([key[0], other], 2))

    def quarantine(self, form):
        """The row stays mistyped, so that later habits meet a file with a row set aside."""
        season = self.random.choice(sorted(self.folders))
        *good, last = self.week(form, 6)
        self.save((season, self.new_name(form)), [*good, replace(last, mistyped=True)])
        assert self.may_refuse("ingest", self.folders[season])
        self.must_load(season)

    def mend(self, form):
        self.quarantine(form)
        keys = [key for key, events in self.files.items() if any(e.mistyped for e in events)]
        key = self.random.choice(keys)
        self.save(key, [replace(event, mistyped=False) for event in self.files[key]])
        self.must_load(key[0])

    def retract(self, form):
        self.add_a_week(form)
        key, events = self.pick(form)
        needed = any(map(self.is_needed, events))
        del self.files[key]
        assert self.may_refuse("retract", self.path(key)) == needed
        if needed:
            self.files[key] = events
        else:
            self.path(key).unlink()
        self.must_load(key[0])

    # Habits that may be refused. The office then tidies up, and that is never refused.

    def copy(self, form, edit=list):
        """The copy lies beside its original, or in another season."""
        key, events = self.pick(form)
        season = self.random.choice([key[0], *sorted(self.folders)])
        path = self.path((season, self.new_name(form)))
        self.write(path, edit(events))
        self.may_refuse(*self.loading(season))
        # Rows in quarantine wait there until their file is withdrawn.
        if self.query(f"SELECT 1 FROM set_aside WHERE file = '{path.name}'"):
            assert not self.may_refuse("retract", path)
        path.unlink()
        self.must_load(season)

    def copy_a_part(self, form):
        self.copy(form, lambda events: events[1:4])

    def work_on_a_copy(self, form):
        key, events = self.pick(form)
        self.save((key[0], self.new_name(form)), self.edited(events))
        self.may_refuse(*self.loading(key[0]))
        self.delete(key)
        self.must_load(key[0])

    def back_up_and_correct(self, form):
        key, events = self.pick(form)
        corrected = self.edited(events)
        backup = shutil.copy(self.path(key), self.path((key[0], self.new_name(form))))
        self.save(key, corrected)
        self.may_refuse(*self.loading(key[0]))
        backup.unlink()
        self.must_load(key[0])

    def save_over_last_week(self, form):
        key, events = self.pick(form)
        week, own = self.week(form), (key[0], self.new_name(form))
        self.write(self.path(key), week)
        self.files[own] = week
        self.may_refuse(*self.loading(key[0]))
        self.save(key, events)
        self.save(own, week)
        self.must_load(key[0])

    def copy_a_folder_for_next_year(self, form):
        """Its one file has last year's name and this year's records."""
        (last, name), _ = self.pick(form)
        week, season = self.week(form), f"next-{next(self.numbers)}"
        self.open_season(season, self.site.path / season)
        shutil.copy(self.folders[last] / "season.toml", self.folders[season])
        self.save((season, name), week)
        self.may_refuse(*self.loading(season))
        self.head(self.folders[season], season)
        self.must_load(season, last)

    def rename_the_study(self, form):
        (season, _), _ = self.pick(form)
        old, self.study = self.study, f"trial-{next(self.numbers)}"
        for each, folder in self.folders.items():
            self.head(folder, each)
        self.follow_a_new_name(season, old, self.study)

    def rename_a_season(self, form):
        (old, _), _ = self.pick(form)
        new = f"winter-{next(self.numbers)}"
        self.open_season(new, self.folders.pop(old))
        self.files = {(new if s == old else s, name): e for (s, name), e in self.files.items()}
        self.follow_a_new_name(new, f"{self.study}/{old}", f"{self.study}/{new}")

    def follow_a_new_name(self, season, old, new):
        self.may_refuse(*self.loading(season))
        self.site.cli("rename", old, new)
        self.assert_agrees()
        self.must_load(*self.folders)


HABITS = (
    Office.add_a_week,
    Office.correct_a_row,
    Office.correct_every_row,
    Office.rename,
    Office.rename_and_edit,
    Office.move_to_another_season,
    Office.quarantine,
    Office.mend,
    Office.retract,
    Office.copy,
    Office.copy_a_part,
    Office.work_on_a_copy,
    Office.back_up_and_correct,
    Office.save_over_last_week,
    Office.copy_a_folder_for_next_year,
    Office.rename_the_study,
    Office.rename_a_season,
)
