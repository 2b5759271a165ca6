"""Processes that end with their test, and databases that have yet to be created."""

import pytest
from safety.scene import Child

from support.postgres import new_database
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
    with new_database(request.getfixturevalue("postgres_url")) as url:
        yield Site(tmp_path, url)
