"""Copies, renames, moves and overwrites of files whose rows have no tag code."""

import re
import shutil

import pandas as pd
import pytest

from support.site import places

RELEASES = "released_on,release_group,n_released\n2020-01-10,a,9000"
LOWERED = '[rules]\n{} = "warning"'


def landings(days, month="2020-02", factory="Nord", scale=1):
    rows = {"caught_on": [f"{month}-{day:02}" for day in days], "factory": factory}
    weights = [(100 + 7 * day + int(month[-2:])) * scale for day in days]
    return pd.DataFrame(rows | {"weight_t": weights}).dropna(axis=1)


def returns(days, month="2020-02", count=None):
    rows = {"recaptured_on": [f"{month}-{day:02}" for day in days], "release_group": "a"}
    return pd.DataFrame(rows | {"n_recaptured": [count or 10 + day for day in days]})


def tagged(numbers, day="2020-01-10"):
    return pd.DataFrame({"tag_code": [f"T{n}" for n in numbers], "released_on": day})


def tonnes(site):
    return site.column("SELECT SUM(weight_t) FROM catches")[0]


def fish(site):
    return site.column("SELECT SUM(n_recaptured) FROM recaptures")[0]


def rules(findings):
    return [finding["rule"] for finding in findings]


@pytest.fixture
def folder(site):
    week = range(1, 7)
    folder = site.season(releases=RELEASES, recaptures=returns(week), catches=landings(week))
    site.cli("ingest", folder)
    return folder


def test_an_edited_copy_is_refused_and_succeeds_the_original_once_that_leaves(site, folder):
    kept = site.column("SELECT record_id FROM recaptures ORDER BY 1")
    site.season(recaptures_v2=returns(range(1, 8)))
    (refusal,) = site.refuse(folder, "--quarantine")
    assert (refusal["rule"], refusal["file"]) == ("copied_rows", "recaptures_v2.csv")
    assert "recaptures.csv" in refusal["message"]
    (folder / "recaptures.csv").unlink()
    assert "recaptures_v2.csv: 17 fish added" in site.cli("ingest", folder).err
    assert rules(site.findings()) == ["succeeded_file"]
    assert site.column("SELECT record_id FROM recaptures ORDER BY 1")[:6] == kept
    assert fish(site) == 98
    assert "unchanged" in site.cli("ingest", folder).err


@pytest.mark.slow
class TestCopies:
    @pytest.mark.parametrize(
        "copy",
        [
            returns(range(1, 30)),
            returns([2, 3]).assign(note="checked"),
            returns(range(1, 7)).assign(vessel="Havdrøn")[::-1],
            pd.concat([returns([1, 2, 3]), returns([4, 5], count=3)]),
        ],
        ids=["longer", "part with notes", "sorted with a new column", "edited"],
    )
    def test_a_copy_is_refused_until_the_season_allows_it(self, site, folder, copy):
        assert rules(site.refuse(site.season(recaptures_2=copy))) == ["copied_rows"]
        assert fish(site) == 81
        site.run(site.season(LOWERED.format("copied_rows")))
        assert fish(site) == 81 + copy["n_recaptured"].sum()

    def test_two_copies_in_a_first_load_blame_the_longer_name(self, site):
        both = {"recaptures": returns(range(1, 7)), "recaptures - Copy": returns(range(1, 6))}
        (refusal, *_) = site.refuse(site.season(releases=RELEASES, **both))
        assert refusal["file"] == "recaptures - Copy.csv"

    def test_the_same_landings_without_their_factories(self, site, folder):
        south = landings(range(1, 7), factory="Sør", scale=2)
        site.run(site.season(catches_south=south))
        for national in (landings(range(1, 5), factory=None, scale=n) for n in (1, 3)):
            assert rules(site.refuse(site.season(catches_national=national))) == ["copied_rows"]
        site.run(site.season(catches_national=landings(range(1, 7), factory=None, scale=5)))

    def test_single_fish_from_two_sources_may_agree_by_chance(self, site):
        plant = returns([1, 2, 3, 4, 5, 6, 7, 8], count=1).assign(factory="Nord")
        boats = {"recaptures_a": returns([2, 3], count=1), "recaptures_b": returns([3, 9], count=1)}
        site.run(site.season(releases=RELEASES, recaptures=plant, **boats))
        assert fish(site) == 12

    def test_a_copy_with_every_amount_revised_is_named(self, site, folder):
        site.run(site.season(catches_2=landings(range(1, 7), scale=2)))
        assert rules(site.findings()) == ["repeated_row"]

    def test_rows_moved_between_seasons_load_in_either_order(self, site, folder):
        site.season(catches=landings(range(1, 5)))
        site.run(site.season(season="2021", catches=landings([5, 6])), folder)
        assert tonnes(site) == 759

    def test_quarantine_holds_no_copy_that_could_come_alive(self, site, folder):
        part = site.season(recaptures_2=returns([1, 2]))
        assert rules(site.refuse(part, "--quarantine")) == ["copied_rows"]
        site.season(recaptures_2=returns([9]), catches_2=landings(range(6, 12)))
        site.run(folder, "--quarantine")
        site.run(site.season(catches=landings(range(1, 7), scale=2)), "--quarantine")
        assert (site.count("catches"), site.count("set_aside")) == (11, 1)

    def test_one_day_in_two_weeks_files_is_named(self, site, folder):
        site.run(site.season(recaptures_2=returns(range(6, 13))))
        assert places(site.findings()) == [("repeated_row", 2)]

    def test_dated_rows_are_compared_across_seasons_but_magnet_tests_are_not(self, site):
        tests = "factory,tested_on,n_seeded,n_recovered\nNord,2020-01-05,100,80"
        meshes = "mesh_mm,length_cm,n_caught\n50,30,12\n60,30,7"
        site.run(site.season(catches=landings([1, 2]), magnet_tests=tests, mesh_catches=meshes))
        site.run(site.season(season="2021", magnet_tests=tests, mesh_catches=meshes))
        (refusal,) = site.refuse(site.season(season="2021", catches=landings([1, 2])))
        assert (refusal["rule"], refusal["file"]) == ("copied_rows", "catches.csv")
        assert re.search(r"catches\.csv\D+2020", refusal["message"])

    def test_live_recaptures_have_no_protection_from_their_tags(self, site):
        seen = "tag_code,recaptured_on,released_again\nT1,2020-03-01,yes\nT2,2020-03-02,yes"
        site.run(site.season(releases=tagged([1, 2]), recaptures=seen))
        again = site.season(recaptures_2=seen + "\nT1,2020-04-01,yes")
        assert rules(site.refuse(again)) == ["copied_rows"]

    def test_a_backup_stays_unread_after_a_large_correction_and_a_new_mapping(self, site, folder):
        shutil.copy(folder / "catches.csv", folder / "catches_old.csv")
        site.run(site.season(catches=landings(range(1, 7), scale=10)))
        site.run(site.season('[reading]\nmissing = ["-9"]'))
        assert tonnes(site) == 7590
        assert rules(site.findings()) == ["copied_file"]


@pytest.mark.slow
class TestSuccessors:
    def test_files_that_are_merged_and_split_again_count_once(self, site, folder):
        site.run(site.season(catches_2=landings(range(7, 13))))
        total = tonnes(site)
        for old, new in (
            (["catches", "catches_2"], {"catches_all": landings(range(1, 13))}),
            (["catches_all"], {f"catches_{n}": landings(range(n, n + 4)) for n in (1, 5, 9)}),
        ):
            for name in old:
                (folder / f"{name}.csv").unlink()
            site.run(site.season(**new))
            assert tonnes(site) == total
            assert set(rules(site.findings())) == {"succeeded_file"}

    def test_an_extract_does_not_retire_the_days_that_it_lacks(self, site, folder):
        (folder / "recaptures.csv").unlink()
        for days in ([2, 3], range(4, 10)):
            assert rules(site.refuse(site.season(recaptures_2=returns(days)))) == ["copied_rows"]
        site.run(site.season(recaptures_2=returns(range(7, 10))))
        assert fish(site) == 135

    def test_a_new_week_does_not_succeed_one_that_was_put_away(self, site, folder):
        (folder / "recaptures.csv").unlink()
        site.run(site.season(recaptures_2=returns([7, 8])))
        assert (fish(site), rules(site.findings())) == (116, ["absent_file"])

    @pytest.mark.parametrize("change", [{"scale": 10}, {"factory": "North"}])
    def test_a_renamed_file_corrected_throughout_is_asked_about(self, site, folder, change):
        (folder / "catches.csv").unlink()
        (refusal,) = site.refuse(site.season(catches_kg=(new := landings(range(1, 7), **change))))
        assert "give it that name" in refusal["message"]
        (folder / "catches_kg.csv").rename(folder / "catches.csv")
        site.run(folder)
        assert tonnes(site) == new["weight_t"].sum()

    @pytest.mark.parametrize("kind", ["releases", "captures"])
    def test_single_tags_are_renamed_edited_and_moved_with_their_recaptures(self, site, kind):
        def rows(numbers):
            day = "released_on" if kind == "releases" else "caught_on"
            return tagged(numbers).rename(columns={"released_on": day})

        found = "tag_code,recaptured_on\nT2,2020-05-01"
        site.run(folder := site.season(**{kind: rows(range(5))}, recaptures=found))
        (folder / f"{kind}.csv").unlink()
        site.run(site.season(**{f"{kind}_final": rows(range(1, 7))}))
        later = site.season(season="2021")
        shutil.move(folder / f"{kind}_final.csv", later)
        site.run(later)
        assert site.column("SELECT season FROM releases") == ["2021"] * 6
        assert site.count("recaptures WHERE release_id IS NOT NULL") == 1

    def test_a_file_that_is_split_over_seasons_loads_as_advised(self, site, folder):
        (folder / "catches.csv").unlink()
        later = site.season(season="2021", catches=landings([4, 5, 6]))
        assert "the old name" in site.refuse(later)[0]["message"]
        site.run(later, site.season(catches=landings([1, 2, 3])))
        assert tonnes(site) == 759

    def test_a_move_shows_both_seasons(self, site, folder):
        later = site.season(season="2021")
        shutil.move(folder / "catches.csv", later)
        said = site.cli("check", later).err
        assert "catches.csv of season 2020: 759 t retired" in said
        assert "in all: 759 t added, 759 t retired" in said
        site.run(later, folder)
        assert site.column("SELECT DISTINCT season FROM catches") == ["2021"]

    def test_a_folder_that_was_put_away_keeps_its_records(self, site, folder):
        later = site.season(season="2021", catches=landings(range(1, 7)))
        shutil.rmtree(folder)
        assert rules(site.refuse(later)) == ["copied_rows"]
        site.cli("retract", "trial/2020")
        site.run(later)
        assert tonnes(site) == 759


@pytest.mark.slow
class TestOverwrites:
    @pytest.mark.parametrize("days", [range(7, 13), range(6, 13), [1, *range(8, 14)]])
    def test_this_week_over_last_is_refused_and_adds_under_its_own_name(self, site, folder, days):
        week = returns(days).assign(n_recaptured=lambda rows: rows["n_recaptured"] + 20)
        assert rules(site.refuse(site.season(recaptures=week))) == ["overwritten_file"]
        (folder / "recaptures.csv").rename(folder / "recaptures_2.csv")
        site.run(folder)
        assert fish(site) == 81 + week["n_recaptured"].sum()

    def test_the_rule_can_be_lowered_to_replace_the_records(self, site, folder):
        site.run(site.season(LOWERED.format("overwritten_file"), recaptures=returns([20, 21])))
        assert fish(site) == 61

    def test_last_weeks_file_may_be_put_under_another_name_first(self, site, folder):
        (folder / "recaptures.csv").rename(folder / "recaptures_week_5.csv")
        site.run(site.season(recaptures=returns([7, 8])))
        assert (fish(site), site.findings()) == (116, [])
        assert "unchanged" in site.cli("ingest", folder).err

    @pytest.mark.parametrize(
        "rows",
        [landings([]), landings(range(4, 10)), landings(range(1, 7), factory="Sør", scale=2)],
        ids=["a blank template", "a window that moves on", "another factory's"],
    )
    def test_rows_that_go_without_a_correction_are_named(self, site, folder, rows):
        site.run(site.season(catches=rows))
        assert rules(site.findings()) == ["dropped_rows"]

    def test_single_tags_are_guarded_too(self, site):
        site.run(site.season(releases=tagged(range(5))))
        site.run(site.season(releases=tagged(range(5), "2020-01-17")))
        next_week = site.season(releases=tagged(range(5, 10), "2020-01-24"))
        assert rules(site.refuse(next_week)) == ["overwritten_file"]

    @pytest.mark.parametrize(
        "rows",
        [returns(range(1, 7), "2020-03"), returns([6]), returns(range(1, 29), count=5)],
        ids=["the month was wrong", "most rows go", "all counts change"],
    )
    def test_a_correction_needs_no_flag(self, site, folder, rows):
        site.run(site.season(recaptures=rows))
        assert fish(site) == rows["n_recaptured"].sum()


@pytest.mark.slow
class TestFolders:
    def test_a_copied_folder_must_change_its_season(self, site, folder):
        later = shutil.copytree(folder, site.path / "next", ignore=shutil.ignore_patterns("*.csv"))
        site.run(later)
        landings([1, 2], "2021-02").to_csv(later / "catches_2021.csv", index=False)
        assert rules(site.refuse(later)) == ["other_folder"]
        (later / "season.toml").write_text('study = "trial"\nseason = "2021"')
        site.run(later)
        assert site.count("catches") == 8

    def test_a_backup_of_the_folder_does_not_undo_later_work(self, site, folder):
        backup = shutil.copytree(folder, site.path / "backup")
        site.run(site.season(catches=landings(range(1, 8))))
        assert rules(site.refuse(backup)) == ["other_folder"]

    def test_an_export_that_was_loaded_back_does_not_lock_the_folder_out(self, site, folder):
        site.cli("export", "records", "--out", site.path / "sent", "--season", "2020")
        site.run(site.path / "sent")
        site.run(site.season(catches_2=landings([9])))
        assert (tonnes(site), fish(site)) == (924, 81)

    def test_a_folder_is_followed_to_its_new_place(self, site, folder):
        site.run(moved := folder.rename(site.path / "moved"))
        (moved / "season.toml").write_text('study = "lodde"\nseason = "2020"')
        assert rules(site.refuse(moved)) == ["renamed_folder"]

    def test_a_folder_may_move_and_be_corrected(self, site, folder):
        moved = folder.rename(site.path / "moved")
        landings(range(1, 7), scale=10).to_csv(moved / "catches.csv", index=False)
        site.run(moved)
        assert tonnes(site) == 7590

    @pytest.mark.parametrize("names", [("lodde", "2020"), ("trial", "winter"), ("lodde", "winter")])
    def test_a_changed_name_is_refused_even_with_an_edit(self, site, folder, names):
        site.season(catches=landings(range(1, 8)))
        toml = 'study = "{}"\nseason = "{}"\n'.format(*names)
        (folder / "season.toml").write_text(toml)
        (refusal,) = site.refuse(folder)
        assert (refusal["rule"], site.count("releases")) == ("renamed_folder", 1)

    def test_one_folder_may_serve_season_after_season(self, site, folder):
        (folder / "recaptures.csv").unlink()
        site.season(releases=RELEASES.replace("2020", "2021"), catches=landings([1], "2021-02"))
        (folder / "season.toml").write_text('study = "trial"\nseason = "2021"')
        site.run(folder)
        assert site.count("catches") == 7
