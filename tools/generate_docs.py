"""Write the pages under docs/ that are made from declarations. A test fails when they are stale."""

import inspect
import json
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo
from typer.main import get_command

from tagledger import estimators, kit
from tagledger.cli.main import app
from tagledger.method_pages import markdown_table, method_page, options_table
from tagledger.pipeline.analyses.registry import find_method, method_names
from tagledger.pipeline.common.findings import RULES
from tagledger.pipeline.kit.options import FishOptions
from tagledger.pipeline.kit.warnings import WARNINGS, WarningCode
from tagledger.pipeline.read.layout.mapping import FileMapping, Reading, Source
from tagledger.pipeline.read.settings import Limits, Settings
from tagledger.reproduce.comparison import read_papers
from tagledger.schema.base import SqlType, metadata
from tagledger.schema.fields import Field
from tagledger.schema.kinds import FILE_KINDS, KINDS
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.view_parts import View, ViewColumn
from tagledger.schema.views import VIEWS

DOCS = Path(__file__).resolve().parent.parent / "docs"
RESULTS = DOCS.parent / "benchmarks" / "results"
NOTICE = "<!-- Made by `make docs`. Edit the declarations, not this text. -->"
END = "<!-- end -->"
MAIN_VIEWS = ("estimates", "figures", "warnings", "tag_returns", "open_findings")
FEWEST_NAMED = 6  # Fewer columns are quicker to read again than to look up elsewhere.


def _names(names: Iterable[str]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _join(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _column_table(rows: Iterable[tuple[str, str, str]]) -> str:
    listed = list(rows)
    return markdown_table(("Column", "Type", "Meaning"), listed) if listed else ""


def _columns() -> str:
    """The columns of each kind of file. Those of a capture log are mostly described already."""

    def table(fields: Iterable[Field]) -> str:
        return _column_table(
            (f"**`{f.name}`**" if f.required else f"`{f.name}`", f.type, f.description)
            for f in fields
        )

    common = [f for f in KINDS["releases"].fields if all(f in k.fields for k in KINDS.values())]
    sections = ["Every kind of record may have these columns:", table(common)]
    for kind in FILE_KINDS.values():
        own, text = [f for f in kind.fields if f not in common], kind.meaning
        for other in () if kind.name in KINDS else ("releases", "recaptures"):
            same = [f for f in own if f in KINDS[other].fields]
            own = [f for f in own if f not in same]
            text += f" As in [{other}](#{other}), it may have {_names(f.name for f in same)}."
        sections += [f"### {kind.name}", text, table(own)]
    return _join(*sections)


def _differences() -> str:
    sections = []
    for paper in read_papers():
        rows = [(f.what, f.printed, f.recomputed or "", f.reason) for f in paper.figure if f.reason]
        table = markdown_table(("Figure", "Printed", "Computed", "Why"), rows) if rows else ""
        remarks = "\n".join(f"- {remark}" for remark in paper.remarks)
        sections += [f"## {paper.name}", paper.citation, table, remarks]
    return "\n\n".join(filter(None, sections))


def _type(sql_type: SqlType) -> str:
    return str(sql_type() if isinstance(sql_type, type) else sql_type).lower()


def _view_table(columns: Iterable[ViewColumn]) -> str:
    return _column_table((f"`{c.name}`", _type(c.type), c.meaning) for c in columns)


def _record_views() -> str:
    """What the views of records add to the columns of the files."""
    added: dict[str, ViewColumn] = {}
    for kind in KINDS.values():
        for column in (*VIEWS[kind.name].columns, *VIEWS[f"{kind.name}_history"].columns):
            if column.name not in {field.name for field in kind.stored}:
                added.setdefault(column.name, column)
    return _view_table(added.values())


def _views() -> dict[str, str]:
    """The dictionary's other blocks. A view names the columns that an earlier place describes."""
    places: dict[str, set[tuple[str, str]]] = {}
    for kind in ("recaptures", "releases"):
        places[f"[`{kind}`](input.md#{kind})"] = {
            (f.name, f.description) for f in KINDS[kind].fields
        }
    places["[`releases`](input.md#releases), at the fish's first release"] = {
        (prefix + f.name, f"At release: {f.description}")
        for f in KINDS["releases"].fields
        for prefix in ("", "release_")
    }
    earlier: list[View] = []

    def describe(view: View, said: Container[str] = ()) -> str:
        own = {(c.name, c.meaning): c for c in view.columns if c.name not in said}
        text = view.meaning
        for base in sorted(earlier, key=lambda other: -len(other.columns)):
            keys = {(c.name, c.meaning) for c in base.columns}
            if keys <= own.keys():
                own = {key: c for key, c in own.items() if key not in keys}
                text += f" It has all the columns of [`{base.name}`](#{base.name})."
        for place in sorted(places, key=lambda place: -len(places[place] & own.keys())):
            if len(same := [key for key in own if key in places[place]]) >= FEWEST_NAMED:
                text += f" It has {_names(own.pop(key).name for key in same)} as in {place}."
        places[f"[`{view.name}`](#{view.name})"] = set(own)
        earlier.append(view)
        return _join(f"### {view.name}", text, _view_table(own.values()))

    named = {name: {c.name: c for c in view.columns} for name, view in VIEWS.items()}
    typed = [name for name in RESULT_TABLES if "by_group" in named[name]]
    common = {n: c for n, c in named[typed[0]].items() if all(n in named[t] for t in typed)}
    others = [
        view
        for name, view in VIEWS.items()
        if name not in (*MAIN_VIEWS, *typed) and name.removesuffix("_history") not in KINDS
    ]
    return {
        "main views": _join(*(describe(VIEWS[name]) for name in MAIN_VIEWS)),
        "other views": _join(*map(describe, others)),
        "typed views": _join(
            "Each of them has these columns:",
            _view_table(common.values()),
            *(describe(VIEWS[name], common) for name in typed),
        ),
    }


def _diagram() -> str:
    """The tables and their foreign keys. Those to the load that ended a row are left out."""
    typed = set(RESULT_TABLES.values())
    edges = {
        f"    {key.referred_table.name} ||--o{{ "
        f"{'typed_result_tables' if table in typed else table.name} : {key.column_keys[0]}"
        for table in metadata.tables.values()
        for key in table.foreign_key_constraints
        if not key.column_keys[0].endswith("_load_id")
    }
    return "\n".join(["```mermaid", "erDiagram", *sorted(edges), "```"])


def _tables() -> str:
    tables = (t for _, t in sorted(metadata.tables.items()) if t not in RESULT_TABLES.values())
    return markdown_table(("Table", "Holds"), ((f"`{t.name}`", t.comment or "") for t in tables))


def _estimators() -> str:
    functions = (getattr(estimators, name) for name in estimators.__all__)
    rows = (
        (f"`{f.__name__}`", " ".join(f.__doc__.split("\n\n")[0].split()).rstrip(":"))
        for f in functions
    )
    return markdown_table(("Name", "Gives"), rows)


_VALUE_NAMES = {"int": "N", "float": "NUMBER", "path": "PATH", "str": "TEXT"}


def _parameter(parameter: Any, context: Any) -> tuple[str, str]:
    """An argument or an option as it is typed, and what it means."""
    written, _ = parameter.get_help_record(context)
    name, _, value = written.partition(" ")
    if not name.startswith("--"):
        name, value = name.upper().replace("[", "").replace("]", ""), ""
    meaning = parameter.help
    if value.startswith("<"):
        choices = value.strip("<>").split("|")
        meaning += f" Values: {', '.join(f'`{c}`' for c in choices)}." if choices[1:] else ""
        value = _VALUE_NAMES.get(value.strip("<>").split()[0], "CHOICE")
    if parameter.default not in (None, "") and parameter.default is not False:
        meaning += f" Default: `{str(parameter.default).removesuffix('.0')}`."
    return f"{name} {value.replace('|', '_OR_')}".strip(), meaning


def _commands() -> str:
    """Each command under its job, as in `--help`. An option that many share is explained once."""
    jobs: dict[str, dict[str, Any]] = {}
    main: Any = get_command(app)
    for name, command in main.commands.items():
        inner = {f"{name} {n}": c for n, c in getattr(command, "commands", {}).items()}
        jobs.setdefault(command.rich_help_panel, {}).update(inner or {name: command})
    parameters = {
        name: {_parameter(p, c.make_context(name, [], resilient_parsing=True)): p for p in c.params}
        for commands in jobs.values()
        for name, c in commands.items()
    }
    uses = Counter(row for rows in parameters.values() for row in rows if not rows[row].required)
    shared = [row for row, n in uses.most_common() if n > 2 and row[0].startswith("--")]

    def table(header: str, rows: Iterable[tuple[str, str]]) -> str:
        listed = [(f"`{written}`", meaning) for written, meaning in rows]
        return markdown_table((header, "Meaning"), listed) if listed else ""

    def describe(name: str, command: Any) -> str:
        rows = dict(sorted(parameters[name].items(), key=lambda row: row[0][0].startswith("--")))
        usage = [
            written if p.required else f"[{written}]"
            for (written, _), p in rows.items()
            if p.required or not written.startswith("--")
        ]
        also = [written.split()[0] for written, meaning in rows if (written, meaning) in shared]
        return _join(
            f"### {name}",
            f"`{' '.join(['tagledger', name, *usage])}`",
            " ".join(command.help.split()) + (f" It takes {_names(also)}." if also else ""),
            table("Argument or option", (row for row in rows if row not in shared)),
        )

    index = (
        (job, ", ".join(f"[`{name}`](#{name.replace(' ', '-')})" for name in commands))
        for job, commands in jobs.items()
    )
    sections = [markdown_table(("Job", "Commands"), index)]
    sections += ["## Options that many commands take", table("Option", shared)]
    for job, commands in jobs.items():
        sections += [f"## {job}", *(describe(name, c) for name, c in commands.items())]
    return _join(*sections)


def _coverage() -> str:
    rows = []
    for file in sorted(RESULTS.glob("coverage/*.json")):
        for case in json.loads(file.read_text("utf-8")):
            share, width = case["coverage"], case["median_width"]
            design = case["design"] + " †" * (case["target"] is None)
            names = (f"`{case['method']}`", case["quantity"], design)
            figures = (
                f"{case['n_estimable']:,}",
                f"{ratio:.3f}" if (ratio := case.get("median_ratio")) else "",
                f"{share:.1%}",
                f"{width:.0%}" if width else "open",
            )
            rows.append((*names, *figures))
    header = ("Method", "Quantity", "Design", "Estimable", "Median", "Coverage", "Width")
    return markdown_table(header, sorted(rows, key=lambda row: row[0]))


def _headline() -> str:
    files = RESULTS.glob("coverage/*.json")
    cases = [c for file in files for c in json.loads(file.read_text("utf-8")) if c["target"]]
    shares = [case["coverage"] for case in cases]
    return (
        f"There are {len(method_names())} [methods](docs/reference/questions.md). The default 95%"
        f" intervals of {len({case['method'] for case in cases})} were tested on {len(cases)}"
        " simulated designs that meet their assumptions.\n"
        f"In {sum(0.93 <= s <= 0.98 for s in shares)} designs"
        " they [covered the truth](docs/concepts/intervals.md) 93% to 98% of the time. The lowest"
        f" share was {min(shares):.1%}, and the highest {max(shares):.1%}."
    )


def _speed() -> str:
    titles = {"sqlite": "SQLite", "postgresql": "PostgreSQL", "commands": "Commands"}
    titles |= {
        "report": "The report",
        "history": "A long history",
        "capture_log": "A capture log",
        "comparing_rows": "What comparing rows adds to a load",
        "variants": "Variants",
        "growth": "Ten times the input",
    }
    titles |= {"fits": "Fits", "year_classes": "Stock by year class", "cluster": "Dask"}
    titles |= {"movement_fits": "Mortality and movement", "open_populations": "Open populations"}
    titles |= {"state_models": "States, and live and dead together"}
    titles |= {"sampled_stocks": "Closed captures and the robust design"}
    sections = []
    files = {file.stem: file for file in RESULTS.glob("speed/*.json")}
    for name, title in (item for item in titles.items() if item[0] in files):
        sheet = json.loads(files[name].read_text("utf-8"))
        rows = ((row["work"], row["measured"]) for row in sheet["rows"])
        table = markdown_table(("Work", "Measured"), rows)
        sections += [f"### {title}", f"On {sheet['machine']}.", table]
    return "\n\n".join(sections)


def _warnings() -> str:
    def table(entries: Mapping[str, WarningCode]) -> str:
        rows = ((f"`{c}`", e.severity, e.meaning, e.advice) for c, e in sorted(entries.items()))
        return markdown_table(("Code", "Severity", "Meaning", "Advice"), rows)

    own = {name: entries for name in method_names() if (entries := find_method(name).warnings)}
    sections = {"Several methods": WARNINGS} | own
    return "\n\n".join(f"### {title}\n\n{table(entries)}" for title, entries in sections.items())


def _kit() -> str:
    def meaning(thing: Any) -> str:
        marks = (thing, *getattr(thing, "__metadata__", ()))
        described = [mark.description for mark in marks if isinstance(mark, FieldInfo)]
        is_ours = getattr(thing, "__module__", getattr(thing, "__name__", "")).startswith("tagl")
        text = next(filter(None, reversed(described)), None) or (
            inspect.getdoc(thing) if is_ours else ""
        )
        return " ".join((text or "").split("\n\n")[0].split())

    rows = ((f"`{name}`", meaning(getattr(kit, name))) for name in kit.__all__)
    return markdown_table(("Name", "Is"), rows)


def _blocks() -> dict[str, str]:
    """Text that stands in a written page, between `<!-- NAME -->` and the end mark."""
    methods = ((f"[`{n}`](methods/{n}.md)", find_method(n).question) for n in method_names())
    rules = (
        (f"`{name}`", rule.level + (" (fixed)" if rule.fixed else ""), rule.meaning)
        for name, rule in RULES.items()
    )
    return {
        "methods": markdown_table(("Method", "Question"), methods),
        "shared options": options_table(FishOptions.model_fields),
        "settings": options_table(Settings.model_fields),
        "reading": options_table(Reading.model_fields),
        "mapping": options_table(
            {k: f for k, f in FileMapping.model_fields.items() if k not in Reading.model_fields}
        ),
        "source": options_table(Source.model_fields),
        "plausible": options_table(Limits.model_fields),
        "columns": _columns(),
        "record views": _record_views(),
        **_views(),
        "diagram": _diagram(),
        "tables": _tables(),
        "estimators": _estimators(),
        "kit": _kit(),
        "commands": _commands(),
        "coverage": _coverage(),
        "headline": _headline(),
        "speed": _speed(),
        "differences": _differences(),
        "rules": markdown_table(("Rule", "Level", "Meaning"), rules),
        "warnings": _warnings(),
    }


def pages() -> dict[Path, str]:
    """What every page should hold."""
    folder = DOCS / "reference/methods"
    made = {folder / f"{n}.md": f"{NOTICE}\n{method_page(n)}\n" for n in method_names()}
    blocks = _blocks()
    for path in (DOCS.parent / "README.md", *DOCS.glob("*/*.md")):
        text = path.read_text("utf-8")
        for name, block in blocks.items():
            before, mark, rest = text.partition(f"<!-- {name} -->")
            if mark:
                text = f"{before}{mark}\n{block}\n{END}{rest.partition(END)[2]}"
        made[path] = text
    return made


if __name__ == "__main__":
    (DOCS / "reference/methods").mkdir(exist_ok=True)
    for page, content in pages().items():
        if not page.exists() or page.read_text("utf-8") != content:
            page.write_text(content, "utf-8")
