"""Write the pages under docs/ that are made from declarations. A test fails when they are stale."""

import inspect
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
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
from tagledger.schema.kinds import FILE_KINDS
from tagledger.schema.result_tables import RESULT_TABLES
from tagledger.schema.view_parts import ViewColumn
from tagledger.schema.views import VIEWS

DOCS = Path(__file__).resolve().parent.parent / "docs"
RESULTS = DOCS.parent / "benchmarks" / "results"
NOTICE = "<!-- Made by `make docs`. Edit the declarations, not this text. -->"
END = "<!-- end -->"


def _columns() -> str:
    sections = []
    for kind in FILE_KINDS.values():
        rows = (
            (f"**`{f.name}`**" if f.required else f"`{f.name}`", f.type, f.description)
            for f in kind.fields
        )
        table = markdown_table(("Column", "Type", "Meaning"), rows)
        sections.append(f"### {kind.name}\n\n{kind.meaning}\n\n{table}")
    return "\n\n".join(sections)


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


def _dictionary() -> str:
    """Each view. A column that many share is described once."""
    uses = Counter((c.name, c.meaning) for view in VIEWS.values() for c in view.columns)
    shared = {c.name: c for v in VIEWS.values() for c in v.columns if uses[c.name, c.meaning] > 14}

    def table(columns: Iterable[ViewColumn]) -> str:
        rows = ((f"`{c.name}`", _type(c.type), c.meaning) for c in columns)
        return markdown_table(("Column", "Type", "Meaning"), rows)

    sections = ["### Columns that many views share", table(shared.values())]
    for name, view in VIEWS.items():
        base = VIEWS.get(name.removesuffix("_history"), VIEWS["estimates"])
        is_variant = name.endswith("_history") or name == "labelled_estimates"
        inherited = {column.name for column in base.columns} if is_variant else set()
        common = [
            c.name for c in view.columns if c.name in shared and shared[c.name].meaning == c.meaning
        ]
        own = [c for c in view.columns if c.name not in inherited and c.name not in common]
        also = (
            f"the figures of `{base.name}`" if is_variant else ", ".join(f"`{n}`" for n in common)
        )
        sections += [
            f"### {name}",
            f"{view.meaning}{f' It has {also}, and:' if also else ''}",
            table(own),
        ]
    return "\n\n".join(sections)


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


def _commands() -> str:
    def rows(group: Any, prefix: str) -> Iterator[tuple[str, str, str]]:
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from rows(command, f"{name} ")
                continue
            flags = [p.opts[0] for p in command.params if p.opts[0].startswith("--")]
            given = [p.name.upper() for p in command.params if not p.opts[0].startswith("--")]
            usage = " ".join([prefix + name, *given])
            yield f"`{usage}`", command.help.split("\n\n")[0], " ".join(f"`{f}`" for f in flags)

    return markdown_table(("Command", "Does", "Options"), rows(get_command(app), ""))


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
        "menhaden": f"```toml\n{(DOCS / 'examples/menhaden.toml').read_text('utf-8')}```",
        "columns": _columns(),
        "dictionary": _dictionary(),
        "diagram": _diagram(),
        "tables": _tables(),
        "estimators": _estimators(),
        "kit": _kit(),
        "commands": _commands(),
        "coverage": _coverage(),
        "speed": _speed(),
        "differences": _differences(),
        "rules": markdown_table(("Rule", "Level", "Meaning"), rules),
        "warnings": _warnings(),
    }


def pages() -> dict[Path, str]:
    """What every page should hold."""
    made = {DOCS / "reference/methods" / f"{n}.md": f"{NOTICE}\n{method_page(n)}\n" for n in method_names()}
    blocks = _blocks()
    for path in DOCS.glob("*/*.md"):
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
