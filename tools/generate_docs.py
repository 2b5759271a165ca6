"""Write the pages under docs/ that are made from declarations. A test fails when they are stale."""

import json
from pathlib import Path

from tagledger.method_pages import markdown_table, method_page, options_table
from tagledger.pipeline.analyses.method import find_method, method_names
from tagledger.pipeline.analyses.options import Options, ReleaseFilter
from tagledger.pipeline.findings import RULES
from tagledger.pipeline.read.mapping import FileMapping, Reading, Source
from tagledger.pipeline.read.settings import Limits, Settings
from tagledger.reproduce.comparison import read_papers
from tagledger.schema.kinds import KINDS

DOCS = Path(__file__).resolve().parent.parent / "docs"
RESULTS = DOCS.parent / "benchmarks" / "results"
NOTICE = "<!-- Made by `make docs`. Edit the declarations, not this text. -->"
END = "<!-- end -->"


def _columns() -> str:
    sections = []
    for kind in KINDS.values():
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


def _coverage() -> str:
    rows = []
    for file in sorted(RESULTS.glob("coverage/*.json")):
        for case in json.loads(file.read_text("utf-8")):
            target, share, width = case["target"], case["coverage"], case["median_width"]
            verdict = "for comparison"
            if target:
                verdict = (
                    "**low**" if share < target[0] else "**high**" if share > target[1] else "met"
                )
            names = (f"`{case['method']}`", case["quantity"], case["design"])
            figures = (
                f"{case['n_estimable']:,}",
                f"{share:.1%}",
                f"{width:.0%}" if width else "open",
            )
            rows.append((*names, *figures, verdict))
    header = ("Method", "Quantity", "Design", "Estimable", "Coverage", "Width", "Aim")
    return markdown_table(header, sorted(rows, key=lambda row: row[0]))


def _blocks() -> dict[str, str]:
    """Text that stands in a written page, between `<!-- NAME -->` and the end mark."""
    methods = ((f"[`{n}`](methods/{n}.md)", find_method(n).question) for n in method_names())
    rules = (
        (f"`{name}`", rule.level + (" (fixed)" if rule.fixed else ""), rule.meaning)
        for name, rule in RULES.items()
    )
    return {
        "methods": markdown_table(("Method", "Question"), methods),
        "shared options": options_table(Options.model_fields | ReleaseFilter.model_fields),
        "settings": options_table(Settings.model_fields),
        "reading": options_table(Reading.model_fields),
        "mapping": options_table(
            {k: f for k, f in FileMapping.model_fields.items() if k not in Reading.model_fields}
        ),
        "source": options_table(Source.model_fields),
        "plausible": options_table(Limits.model_fields),
        "menhaden": f"```toml\n{(DOCS / 'examples/menhaden.toml').read_text('utf-8')}```",
        "columns": _columns(),
        "coverage": _coverage(),
        "differences": _differences(),
        "rules": markdown_table(("Rule", "Level", "Meaning"), rules),
    }


def pages() -> dict[Path, str]:
    """What every page should hold."""
    made = {DOCS / "methods" / f"{n}.md": f"{NOTICE}\n{method_page(n)}\n" for n in method_names()}
    blocks = _blocks()
    for path in DOCS.glob("*.md"):
        text = path.read_text("utf-8")
        for name, block in blocks.items():
            before, mark, rest = text.partition(f"<!-- {name} -->")
            if mark:
                text = f"{before}{mark}\n{block}\n{END}{rest.partition(END)[2]}"
        made[path] = text
    return made


if __name__ == "__main__":
    (DOCS / "methods").mkdir(exist_ok=True)
    for page, content in pages().items():
        page.write_text(content, "utf-8")
