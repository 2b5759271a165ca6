"""Fixtures. `site` runs a test on SQLite and PostgreSQL; `lite` on SQLite alone."""

import os
import shutil
import tempfile

import pytest
from sqlalchemy import make_url

# As the command does. It must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support import postgres
from support.postgres import new_database
from support.site import Site

# Tests must never reach the developer's own database, Prefect server or Prefect history.
for name in [name for name in os.environ if name.startswith("PREFECT_") or name == "TAGLEDGER_DB"]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="tagledger-prefect-")
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The quick tests use PostgreSQL for storing and loading. The slow ones do the rest."""
    for item in items:
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        on_postgres = any(isinstance(each, str) and each == "postgresql" for each in given)
        if on_postgres and item.path.parent.name not in ("store", "ingest"):
            item.add_marker(pytest.mark.slow)


def pytest_unconfigure():
    shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)


@pytest.fixture(scope="session")
def needs():
    """Skip for want of a tool. CI installs every tool, so there it is a failure."""

    def require(present, what):
        if not present:
            (pytest.fail if os.environ.get("TAGLEDGER_TEST_ALL") else pytest.skip)(f"Needs {what}.")

    return require


@pytest.fixture(scope="session")
def postgres_url(needs):
    if url := os.environ.get("TAGLEDGER_TEST_POSTGRES"):
        yield url
        return
    needs(postgres.binaries(), "PostgreSQL: install it, or set TAGLEDGER_TEST_POSTGRES")
    server = postgres.Postgres()
    yield server.url
    server.close()


@pytest.fixture(scope="session")
def postgres_template(postgres_url, tmp_path_factory):
    """Migrated once, since that takes longer than most tests."""
    with new_database(postgres_url) as url:
        Site(tmp_path_factory.mktemp("template"), url).cli("db", "upgrade")
        yield make_url(url).database


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    Site(folder, folder / "template.db").cli("db", "upgrade")
    return folder / "template.db"


@pytest.fixture
def lite(tmp_path, sqlite_template):
    return Site(tmp_path, shutil.copy(sqlite_template, tmp_path / "test.db"))


@pytest.fixture
def on_postgres(tmp_path, postgres_url, postgres_template):
    with new_database(postgres_url, postgres_template) as url:
        yield Site(tmp_path, url)


@pytest.fixture(params=["sqlite", "postgresql"])
def site(request):
    return request.getfixturevalue("lite" if request.param == "sqlite" else "on_postgres")


@pytest.fixture(
    scope="session", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]
)
def demo(request, tmp_path_factory):
    """The bundled studies, run into a new database. Tests only read it."""
    folder = tmp_path_factory.mktemp("demo")
    if request.param == "sqlite":
        site = Site(folder, folder / "demo.db")
        site.printed = site.cli("demo").out
        yield site
        return
    with new_database(request.getfixturevalue("postgres_url")) as url:
        site = Site(folder, url)
        site.printed = site.cli("demo").out
        yield site
