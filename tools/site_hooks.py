"""What MkDocs needs to show pages that are written to be read in the repository."""

import re
from pathlib import Path
from typing import Any

_LISTED = re.compile(r"^(?:\d+\.|-) \[(.+?)\]\((.+?\.md)\)", re.M)


def _entries(text: str, docs: Path) -> list[dict[str, Any]]:
    """The pages that a part lists. One that has a folder of its name leads that folder's pages."""
    entries = []
    for title, page in _LISTED.findall(text):
        below = sorted((docs / page).with_suffix("").glob("*.md"))
        others = [{path.stem: path.relative_to(docs).as_posix()} for path in below]
        entries.append({title: [{title: page}, *others] if others else page})
    return entries


def on_config(config: Any) -> None:
    """Take the navigation from the headings and lists of the first page."""
    docs = Path(config.docs_dir)
    config.nav = [{"Home": "index.md"}]
    for part in re.split(r"^## ", (docs / "index.md").read_text("utf-8"), flags=re.M)[1:]:
        first, *sections = re.split(r"^### ", part, flags=re.M)
        nested = [{each.partition("\n")[0]: _entries(each, docs)} for each in sections]
        config.nav.append({first.partition("\n")[0]: _entries(first, docs) + nested})


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Show the file that a fenced block stands for above it."""
    return re.sub(r"^(```+\w+) (\S+)$", r"**`\2`**\n\n\1", markdown, flags=re.M)
