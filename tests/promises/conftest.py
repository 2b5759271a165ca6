import pytest

from support.released import FORMATS, restored


@pytest.fixture(params=FORMATS)
def revision(request):
    return request.param


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def old(request, revision, tmp_path):
    """A populated database of a released format, with its folders. It is not yet upgraded."""
    server = request.getfixturevalue("postgres_url") if request.param == "postgresql" else None
    with restored(revision, tmp_path, server) as site:
        site.engine = request.param
        yield site
