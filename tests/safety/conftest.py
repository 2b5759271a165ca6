"""Processes that end with their test, and databases that have yet to be created."""

import uuid

import psycopg
import pytest
from safety.scene import Child
from sqlalchemy import make_url

from support.site import Site


@pytest.fixture
def start():
    children = []

    def start_child(*arguments):
        children.append(Child(*arguments))
        return children[-1]

    yield start_child
    for child in children:
        if child.process.poll() is None:
            child.kill()


@pytest.fixture(params=["sqlite", "postgresql"])
def blank(request, tmp_path):
    """A site whose database holds no tables."""
    if request.param == "sqlite":
        yield Site(tmp_path, tmp_path / "new.db")
        return
    server = make_url(request.getfixturevalue("postgres_url")).set(drivername="postgresql")
    name = f"tagledger_test_{uuid.uuid4().hex}"
    with psycopg.connect(server.render_as_string(False), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        yield Site(tmp_path, server.set(database=name).render_as_string(False))
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
