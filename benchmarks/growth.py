"""Grow each dimension tenfold, and print what costs more than 15 times as much CPU.

The work is whole commands: loads, which apply every rule, then each installed method, and each
export. The stack is sampled too, so that a rule or any other function that grows too fast is named
even where the fixed cost of its command hides it. Work that was refused, stopped or gave no figures
is printed too, since its cost says little.
"""

import argparse
import gc
import signal
import sqlite3
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from grown_studies import DIMENSIONS, Dimension, write_settings, write_study
from measuring import Sheet
from typer.testing import CliRunner

from tagledger.assessments.writing import FORMATS
from tagledger.cli.main import app
from tagledger.pipeline.analyses.registry import find_method, method_names
from tagledger.pipeline.checking.studies import _RIVALS, PLANS
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.schema.kinds import KINDS
from tagledger.schema.views import VIEWS

MOST_GROWTH = 15
# Seconds of CPU: between samples, the doubt in a function's share, and too little to judge.
_TICK, _DOUBT, _LEAST = 0.002, 0.02, 0.5
_EXPORTS = dict.fromkeys([*FORMATS, "records", "set_aside", *KINDS, *VIEWS])
# What docs/reference/performance.md shows: a dimension, the work, its scale, and the row's words.
_PUBLISHED = [
    ("dated_batches", "ingest", 3, "Loading batches that name the day and area of release"),
    ("unknown_groups", "check", 3, "Refusing misspelt release groups"),
    ("files_of_batches", "ingest", 1, "Loading a file of batches for each fleet"),
    ("tags", "ss3", 2, "`export ss3`"),
    ("months", "cormack_jolly_seber", 1, "Monthly `cormack_jolly_seber`, in occasions and fish"),
]
_FLAGS = {"ss3": ["--age", "3"]}


class _TooLong(BaseException):
    """Not an Exception, which a run would take for the failure of one analysis."""


@dataclass
class Cost:
    """`by_function` has the seconds under each of our functions, and `depths` how deep each was."""

    seconds: float = 0.0
    outcome: str = ""
    by_function: Counter = field(default_factory=Counter)
    depths: dict[str, int] = field(default_factory=dict)


def measure(command: list, most_seconds: float) -> Cost:
    # Else a command would pay for searching the garbage of those before it.
    gc.collect()
    gc.freeze()
    cost, start = Cost(), time.process_time()

    def sample(_, frame) -> None:
        seconds, stack = time.process_time() - start, []
        while frame:
            if (module := frame.f_globals.get("__name__", "")).startswith("tagledger."):
                stack.append(f"{module.removeprefix('tagledger.')}.{frame.f_code.co_qualname}")
            frame = frame.f_back
        cost.depths |= {name: len(stack) - place for place, name in enumerate(stack)}
        cost.by_function.update(dict.fromkeys(stack, seconds - cost.seconds))
        cost.seconds = seconds
        if seconds > most_seconds:
            raise _TooLong
        signal.setitimer(signal.ITIMER_PROF, _TICK)

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, _TICK)
    try:
        done = CliRunner().invoke(app, list(map(str, command)))
        if done.exit_code:
            is_meant = isinstance(done.exception, SystemExit | TagledgerError)
            cost.outcome = "refused" if is_meant else f"crashed with {done.exception!r}"
    except _TooLong:
        cost.outcome = "stopped"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    cost.seconds = time.process_time() - start
    return cost


def _plan(name: str) -> tuple[str, dict]:
    return PLANS.get(name, ("years", {}))


def _blocks(name: str, dimension: Dimension) -> dict[str, dict]:
    """A method's analysis, after those that it uses."""
    method, given = _RIVALS.get(name) or (name, _plan(name)[1])
    options = find_method(method).options
    blocks = {}
    for reference in options.model_validate(given).references():
        blocks |= _blocks(reference.path, dimension)
    for option, value in dimension.options.items():
        try:
            options.model_validate(given | {option: value})
        except ValueError:
            continue
        given = given | {option: value}
    return blocks | {name: {"name": name, "method": method, **given}}


def _status(db: Path, analysis: str) -> str:
    with closing(sqlite3.connect(db)) as connection:
        query = "SELECT status FROM results WHERE is_current AND analysis = ?"
        found = connection.execute(query, [analysis]).fetchone()
    return "no figures" if not found or found[0] in ("not estimable", "failed") else ""


def _work(
    root: Path, dimension: Dimension, design: str, n: int, asked: argparse.Namespace
) -> Iterator[tuple[str, Cost]]:
    """Each command on one study. What is not asked for runs only if the rest needs it."""
    seasons, db = write_study(root, dimension, design, n), root / "grown.db"

    def run(*command: object) -> Cost:
        return measure([*command, "--db", db], asked.most_seconds)

    def is_asked(name: str) -> bool:
        return not asked.name or name in asked.name

    if dimension.is_refused and is_asked("check"):
        yield "check", run("check", *seasons)
    flags = ["--quarantine"] if dimension.is_refused else []
    yield "ingest", run("ingest", *seasons, *flags)
    folder, settings = next(iter(seasons.items()))
    blocks: dict[str, dict] = {}
    for name in () if dimension.only_read else filter(is_asked, _methods(design)):
        wanted = blocks | _blocks(name, dimension)
        write_settings(folder, settings | {"analysis": list(wanted.values())})
        cost = run("run", folder)
        if not cost.outcome:
            blocks, cost.outcome = wanted, _status(db, name)
        yield name, cost
    if "analysis" in settings:
        yield "estimate", run("estimate")
    for what in filter(is_asked, _outputs(dimension, design)):
        if what == "report":
            yield what, run("report", "--out", root / "report.html")
        else:
            out = root / (what if what == "records" else f"{what}.csv")
            yield what, run("export", what, "--out", out, *_FLAGS.get(what, []))


def _outputs(dimension: Dimension, design: str) -> list[str]:
    if dimension.is_refused:
        return ["set_aside"]
    return {"years": [*_EXPORTS, "report"], "live": ["mark"]}.get(design, [])


def _methods(design: str) -> list[str]:
    return [name for name in method_names() if _plan(name)[0] == design]


def too_steep(small: Cost, large: Cost) -> str:
    """What grew too fast, or nothing. Of the steep functions the deepest dear ones are named."""
    steep = {
        name: seconds
        for name, seconds in large.by_function.items()
        if seconds > max(_LEAST, MOST_GROWTH * (small.by_function[name] + _DOUBT))
    }
    is_steep = large.seconds > max(_LEAST, MOST_GROWTH * small.seconds)
    if not (steep or is_steep or large.outcome == "stopped"):
        return ""
    steep = steep or dict(large.by_function)
    dear = [name for name, seconds in steep.items() if seconds > max(steep.values()) / 3]
    return f"{large.seconds / small.seconds:.0f} times" + "".join(
        f"\n    {name}: {small.by_function[name]:.2f} s to {steep[name]:.2f} s"
        for name in sorted(dear, key=large.depths.__getitem__)[-4:]
    )


def compare(name: str, asked: argparse.Namespace) -> Iterator[tuple[str, Cost, Cost]]:
    dimension = DIMENSIONS[name]
    size = max(round(dimension.size * asked.scale), 1)
    for design in ("years",) if dimension.only_read else dimension.designs:
        offered = {*_methods(design), *_outputs(dimension, design)}
        offered |= {"check", "ingest", "estimate"} if design == "years" else set()
        if asked.name and offered.isdisjoint(asked.name):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            small, large = (
                _work(Path(scratch, str(n)), dimension, design, n, asked) for n in (size, 10 * size)
            )
            for (work, one), (_, other) in zip(small, large, strict=True):
                yield f"{work} ({design})", one, other


def _warm_up() -> None:
    """Imports would flatter the first small study."""
    for name in method_names():
        find_method(name)
    with tempfile.TemporaryDirectory() as scratch:
        asked = argparse.Namespace(name=["recapture_rates", "ss3"], most_seconds=60)
        list(_work(Path(scratch), DIMENSIONS["tags"], "years", 1, asked))


def publish() -> None:
    sheet = Sheet("growth")
    for dimension, name, scale, words in _PUBLISHED:
        asked = argparse.Namespace(name=[name], scale=scale, most_seconds=60)
        small, large = next(c for work, *c in compare(dimension, asked) if work.startswith(name))
        ratio = large.seconds / small.seconds
        measured = f"{ratio:.1f} times: {large.seconds:.1f} s of CPU against {small.seconds:.2f} s"
        sheet.add(words, measured, f"at most {MOST_GROWTH}", ratio <= MOST_GROWTH)
    sheet.save()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ["check", "ingest", "estimate", "report", *method_names(), *_EXPORTS]
    parser.add_argument("--dimension", nargs="+", choices=DIMENSIONS, metavar="DIMENSION")
    parser.add_argument("--name", nargs="+", choices=names, metavar="NAME", help="of the work")
    parser.add_argument("--scale", type=float, default=1, help="of both studies")
    parser.add_argument("--most-seconds", type=float, default=30, help="of CPU for one command")
    parser.add_argument("--all", action="store_true", help="print every cost")
    parser.add_argument("--publish", action="store_true", help="measure only the rows of the docs")
    asked = parser.parse_args()
    _warm_up()
    if asked.publish:
        publish()
        return
    for name in asked.dimension or DIMENSIONS:
        for work, small, large in compare(name, asked):
            found = too_steep(small, large)
            is_unmeasured = large.outcome and not work.startswith("check")
            if found or is_unmeasured or asked.all:
                costs = f"{small.seconds:.2f} s to {large.seconds:.2f} s"
                print(f"{name}: {work}: {costs} {large.outcome} {found}", flush=True)


if __name__ == "__main__":
    main()
