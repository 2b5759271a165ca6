"""The databases and folders that earlier releases made, as `tools/freeze_format.py` kept them."""

import gzip
import json
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from io import BytesIO

from support import postgres
from support.site import ROOT, Site
from tagledger.migrations import HEAD
from tagledger.pipeline.analyses.registry import find_method, own_method_names

BASELINE = "2a39ac1"
RELEASED = ROOT / "tests/promises/released"
FORMATS = sorted(path.name.partition(".")[0] for path in RELEASED.glob("*.sqlite.gz"))


def _content(revision, ending):
    return gzip.decompress((RELEASED / f"{revision}.{ending}.gz").read_bytes())


def kept(revision, engine="sqlite"):
    """The `files` that were loaded, and the rows of the `views` afterwards."""
    return json.loads(_content(revision, f"{engine}.json"))


def write_folders(revision, path):
    for name, content in kept(revision)["files"].items():
        (path / name).parent.mkdir(exist_ok=True)
        (path / name).write_bytes(content.encode())


@contextmanager
def restored(revision, path, server_url=None):
    """A site as the release left it. Without a server, it is on SQLite."""
    write_folders(revision, path)
    if server_url is None:
        (path / "old.db").write_bytes(_content(revision, "sqlite"))
        yield Site(path, path / "old.db")
        return
    with postgres.new_database(server_url) as url:
        restore = [postgres.binaries() / "psql", "--quiet", "--set=ON_ERROR_STOP=1", url]
        dump = _content(revision, "postgresql")
        subprocess.run(restore, input=dump, check=True, stdout=subprocess.DEVNULL)
        yield Site(path, url)


def unpack_baseline(tree):
    """Lay its source out as an installed package. False if the git history is not here."""
    archive = subprocess.run(["git", "archive", BASELINE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return False
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(tree, filter="data")
    package = (tree / "app").rename(tree / "tagledger")
    for name in ("flows", "migrations", "pipeline", "schema", "seeds"):
        (tree / name).rename(package / name)
    return True


def releases():
    return json.loads((RELEASED / "releases.json").read_text("utf-8"))


def this_release():
    """What is kept of each release in releases.json."""
    methods = {name: find_method(name).version for name in own_method_names()}
    return {"version": version("tagledger"), "format": HEAD, "methods": methods}


def release_with(monkeypatch, name, **changes):
    """Stand in for another release, in which a method is declared otherwise."""
    method = find_method(name)
    module = sys.modules[method.run.__module__]
    later = replace(method, **changes)
    later.run.__module__ = module.__name__
    monkeypatch.setattr(module, name, later)
    monkeypatch.setattr("tagledger.pipeline.common.provenance.build", lambda: str(id(later)))
