"""Two writers take turns, and readers wait for neither."""

import pytest
from safety import scene
from safety.scene import N_TAGS, Point, assert_whole, season, statuses

pytestmark = pytest.mark.slow


def overlap(site, start, point, first_folder, second_folder):
    """Hold one run until another has come up against it, and then let both go on."""
    first = start(site, point, "run", first_folder)
    first.held()
    second = start(site, Point(), "run", second_folder)
    assert second.is_waiting()
    for finished in (first.finish(), second.finish()):
        assert finished.code == 0, finished.err


def test_two_writers_of_one_folder_load_it_once(site, start):
    folder = season(site)
    overlap(site, start, scene.LINKING, folder, folder)
    assert (statuses(site, "load"), statuses(site, "run")) == (["loaded"], ["done"])
    assert_whole(site)


def test_a_load_that_meets_a_run_causes_no_version_clash(site, start):
    overlap(site, start, scene.WRITING_RESULTS, season(site, 2019), season(site))
    assert (statuses(site, "load"), statuses(site, "run")) == (["loaded"] * 2, ["done"] * 2)
    assert_whole(site, (2019, 2020))


def test_two_writers_create_one_database(blank, start):
    overlap(blank, start, scene.CREATING, season(blank, 2019), season(blank))
    assert statuses(blank, "load") == ["loaded"] * 2
    assert_whole(blank, (2019, 2020))


def test_readers_see_the_old_records_while_a_load_is_open(site, start):
    site.run(season(site))
    child = start(site, scene.ENDING_LOAD, "run", season(site, n_tags=2 * N_TAGS))
    assert child.held() == 2 * N_TAGS
    assert_whole(site)
    assert statuses(site, "load") == ["loaded", "running"]
    count = "SELECT COUNT(*) FROM releases"
    with site.database.reading() as reader:
        assert reader.exec_driver_sql(count).scalar() == N_TAGS
        assert child.finish().code == 0
        assert reader.exec_driver_sql(count).scalar() == N_TAGS
    assert site.count("releases") == 2 * N_TAGS


def test_readers_never_see_half_a_run(site, start):
    site.run(season(site))
    folder = site.season(survival_trials="trial,n_held,n_survived\na,100,90")
    child = start(site, scene.WRITING_RESULTS, "run", folder)
    assert child.held() == 3  # The new survival is written, and the stock that uses it is not.
    assert_whole(site)
    assert child.finish().code == 0
    assert site.versions() == {"2020/cage": 2, "2020/stock": 2}
