"""PostgreSQL stops as in a power cut, and comes back, while a command is at work."""

import pytest
from safety import scene
from safety.scene import N_RETURNS, N_TAGS, assert_failed_clearly, assert_whole, season, stored

from support import postgres
from support.site import Site

pytestmark = pytest.mark.slow


@pytest.fixture
def server(needs):
    needs(postgres.binaries(), "PostgreSQL's own programs")
    server = postgres.Postgres(durable=True)
    yield server
    server.close()


def test_a_restart_loses_only_the_unfinished_step(server, tmp_path, start):
    site = Site(tmp_path, server.url)
    site.run(season(site, 2019))
    folder, before = season(site), [N_TAGS, N_RETURNS, 1, 2]
    for point, written, left in [
        (scene.STORING, N_TAGS, before),
        (scene.ENDING_LOAD, 2 * N_TAGS, before),
        (scene.WRITING_RESULTS, 3, [2 * N_TAGS, 2 * N_RETURNS, 2, 2]),
    ]:
        child = start(site, point, "run", folder)
        assert child.held() == written
        server.stop()
        server.start()
        finished = child.finish()
        assert_failed_clearly(finished, "connection")
        assert server.password not in finished.err
        assert stored(site) == left
    site.run(folder)
    assert scene.statuses(site, "load") == ["loaded", "interrupted", "interrupted", "loaded"]
    assert scene.statuses(site, "run") == ["done", "interrupted", "done"]
    assert_whole(site, (2019, 2020))
