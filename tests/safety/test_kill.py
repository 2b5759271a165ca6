"""SIGKILL leaves all of a load or a run, or none, and the next run recovers."""

import pytest
from safety import scene
from safety.scene import N_RETURNS, N_TAGS, assert_whole, season, statuses, stored
from sqlalchemy import inspect

pytestmark = pytest.mark.slow


def test_a_kill_while_the_database_is_created_leaves_no_tables(blank, start):
    folder = season(blank)
    child = start(blank, scene.CREATING, "run", folder)
    assert child.held() == 0  # The table exists, inside the child's transaction.
    child.kill()
    with blank.database.locked() as connection:
        assert inspect(connection).get_table_names() == []
    assert "no tagledger database" in blank.cli("history", code=1).err
    blank.run(folder)
    assert_whole(blank)


def test_kills_all_along_a_run_store_whole_steps_and_are_marked(site, start):
    folder = season(site)
    nothing, records = [0, 0, 0, 0], [N_TAGS, N_RETURNS, 1, 0]
    loaded = ["interrupted", "interrupted", "loaded"]
    for point, written, left, loads, runs in [
        (scene.LINKING, N_TAGS, nothing, ["running"], []),
        (scene.ENDING_LOAD, N_TAGS, nothing, ["interrupted", "running"], []),
        (scene.AFTER_LOAD, N_TAGS, records, loaded, []),
        (scene.WRITING_RESULTS, 1, records, loaded, ["running"]),
        (scene.ENDING_RUN, 2, records, loaded, ["interrupted", "running"]),
    ]:
        child = start(site, point, "run", folder)
        assert child.held() == written, point
        child.kill()
        assert (stored(site), statuses(site, "load"), statuses(site, "run")) == (left, loads, runs)
    site.run(folder)
    assert statuses(site, "run") == ["interrupted", "interrupted", "done"]
    assert_whole(site)


def test_a_killed_correction_retires_nothing(site, start):
    site.run(season(site))
    folder = season(site, n_tags=N_TAGS - 100)
    retired = "SELECT COUNT(retired_load_id) FROM release_record"
    child = start(site, scene.ENDING_LOAD._replace(probe=retired), "run", folder)
    assert child.held() == 100
    child.kill()
    assert_whole(site)
    site.run(folder)
    assert statuses(site, "load") == ["loaded", "interrupted", "loaded"]
    assert (site.count("releases"), site.versions()["2020/stock"]) == (N_TAGS - 100, 2)
