"""The manual is run, not only read."""

import re
import runpy
import shlex
import shutil
import tomllib
from itertools import pairwise

import pytest
from PIL import Image
from typer.main import get_command

from support.manual import FIGURES_KEY, GUIDE, Reader, blocks, figures_behind
from support.site import ROOT, SEEDS, public_data
from tagledger.cli.main import app
from tagledger.pipeline.analyses.registry import find_method, method_names

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*/*.md"))]


def texts(*languages):
    return [text for page in PAGES for language, _, text in blocks(page) if language in languages]


def test_generated_pages_are_fresh():
    made = runpy.run_path(str(ROOT / "tools" / "generate_docs.py"))["pages"]()
    stale = [path.name for path, text in made.items() if path.read_text("utf-8") != text]
    assert not stale, "Run 'make docs'."
    assert {path.stem for path in (ROOT / "docs/reference/methods").iterdir()} == set(
        method_names()
    )


def test_every_command_and_page_is_listed():
    commands = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    assert [name for name in get_command(app).commands if f"### {name}" not in commands] == []
    index = (ROOT / "docs/index.md").read_text("utf-8")
    pages = [f"{page.parent.name}/{page.name}" for page in (ROOT / "docs").glob("*/*.md")]
    assert [page for page in pages if f"({page})" not in index] == []


def test_a_question_leads_to_every_method():
    questions = (ROOT / "docs/reference/questions.md").read_text("utf-8")
    assert [name for name in method_names() if f"(methods/{name}.md)" not in questions] == []


def test_links_lead_somewhere():
    for page in [*PAGES, *(ROOT / "docs/reference/methods").iterdir()]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.parametrize("name", method_names())
def test_a_methods_example_is_valid(name):
    own = [a for a in tomllib.loads(find_method(name).example)["analysis"] if a["method"] == name]
    assert own
    for given in own:
        find_method(name).options(**{k: v for k, v in given.items() if k not in ("name", "method")})


def test_every_sql_example_finds_rows(demo, lite):
    """The bundled studies have no single tags, so a made-up season has the manual's."""
    releases = "tag_code,released_on,length_cm\n00417,2020,50"
    recaptures = (
        "tag_code,recaptured_on,length_cm,released_again\n00417,2021,55,yes\n00417,2022,20,"
    )
    lite.run(lite.season(releases=releases, recaptures=recaptures))
    assert texts("sql")
    assert [query for query in texts("sql") if not (demo.sql(query) or lite.sql(query))] == []


def test_commands_that_need_servers_have_real_options():
    lines = [line for text in texts("sh") for line in text.splitlines()]
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tagledger ")
    ]
    assert commands
    for words in commands:
        command = get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {flag for parameter in command.params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known


def is_run(language, file, _):
    return language in ("console", "python") and not file


@pytest.mark.slow
def test_the_guide_can_be_followed_in_order_and_its_pictures_are_true(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = set()

    def look_at(picture):
        seen.add(picture)
        with Image.open(picture) as image:
            shown = image.text[FIGURES_KEY]
        assert shown == figures_behind(picture.name), "Run 'make pictures'."

    with Reader(exact=True) as reader:
        for page in GUIDE:
            reader.follow(page, look_at)
    assert reader.service.returncode == 0
    assert seen == set(GUIDE[0].parent.glob("*.png"))


def test_each_page_of_the_guide_ends_with_a_link_to_the_next():
    assert set(GUIDE) == set(GUIDE[0].parent.glob("*.md"))
    for page, following in pairwise(GUIDE):
        assert page.read_text("utf-8").endswith(f"]({following.name}).\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in GUIDE and any(is_run(*b) for b in blocks(page))],
    ids=lambda page: page.name,
)
def test_a_page_can_be_followed_from_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seeds").symlink_to(SEEDS)
    for name in re.findall(r"^\| `(menhaden_atlantic_\w+.csv)`", page.read_text("utf-8"), re.M):
        (tmp_path / "1966-1969").mkdir(exist_ok=True)
        shutil.copy(public_data(name), tmp_path / "1966-1969")
    with Reader() as reader:
        reader.follow(page)
    assert list(tmp_path.glob("*.db"))
