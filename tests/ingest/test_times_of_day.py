"""Times order a day's captures, and tell two detections from a copy. All records are made up."""

import pytest

from support.site import Site, places

HEAD = "tag_code,caught_on,area\n"


def log(*rows):
    return HEAD + "\n".join(rows)


def released_at(site):
    return site.column("SELECT area FROM releases ORDER BY tag_code")


def test_times_order_a_day_whatever_the_lines_and_zones(lite):
    rows = ["A,11/17/2021 1:05 PM,Weir", "A,11/17/2021 8:15 AM,Lake"]
    rows += ["B,11/17/2021 12:10 PM,Weir", "B,11/17/2021 12:50 AM,Lake"]
    rows += ["C,2021-11-07 01:10 PST,Weir", "C,2021-11-07 01:50 PDT,Lake"]
    rows += ["D,2021-11-07T09:00Z,Weir", "D,2021-11-07T10:00+02:00,Lake"]
    lite.run(lite.season(captures=log(*rows)))
    assert (released_at(lite), places(lite.findings())) == (["Lake"] * 4, [])


@pytest.mark.parametrize("step", [1, -1])
def test_without_times_a_day_runs_as_the_log_does(lite, step):
    rows = ["B,2021-05-01,Lake", "A,2021-05-03,Lake", "A,2021-05-03,Weir", "C,2021-05-09,Lake"]
    lite.run(lite.season(captures=log(*rows[::step])))
    assert released_at(lite) == ["Lake"] * 3
    assert [rule for rule, _ in places(lite.findings())] == ["same_day_capture"]


@pytest.mark.slow
def test_the_advice_to_give_times_orders_the_day(lite):
    rows = "tag_code,caught_on,area,caught_time\nA,2021-05-03,Weir,{}\nA,2021-05-03,Lake,{}"
    lite.run(lite.season(captures=rows.format("", "")))
    assert "caught_time" in lite.findings()[0]["message"]
    lite.run(lite.season(captures=rows.format("1640", "815")))
    assert (released_at(lite), lite.count("recaptures")) == (["Lake"], 1)


@pytest.mark.slow
def test_an_earlier_hour_in_a_later_file_becomes_the_release(site):
    site.run(site.season(captures_weir=log("A,2021-05-03 16:40,Weir")))
    site.run(site.season(captures_lake=log("A,2021-05-03 08:15,Lake")))
    assert site.sql("SELECT area, released_time FROM releases") == [
        {"area": "Lake", "released_time": "08:15:00"}
    ]
    assert site.column("SELECT recaptured_time FROM recaptures") == ["16:40:00"]
    site.cli("verify")


@pytest.mark.parametrize("again", ["09:59:29 UTC", "9:59", "2:59:29 AM PDT", ""])
@pytest.mark.slow
def test_a_copy_is_refused_without_its_seconds_or_in_another_zone(lite, again):
    lite.run(lite.season(captures=log("A,2021-05-01,Lake", "A,2021-05-03 09:59:29Z,Weir")))
    copy = lite.season(captures_2=log(f"A,2021-05-03 {again},Weir"))
    assert places(lite.refuse(copy)) == [("repeated_capture", 2)]


@pytest.mark.parametrize(
    ("toml", "first", "second"),
    [("", "09:59:29", "09:59:41"), ('rules.repeated_capture = "warning"', "", "")],
)
@pytest.mark.slow
def test_the_advice_on_a_repeated_capture_keeps_both(lite, toml, first, second):
    files = {"captures": log("A,2021-05-01,Lake", f"A,2021-05-03 {first},Weir")}
    lite.run(lite.season(toml, **files, captures_2=log(f"A,2021-05-03 {second},Weir")))
    assert lite.count("recaptures") == 2


def test_the_day_of_release(lite):
    tagged = "tag_code,released_on,area\nA,2021-05-03 09:10,Lake\nB,2021-05-03,Lake"
    early = lite.season(releases=tagged, captures=log("A,2021-05-03 08:00,Lake"))
    assert places(lite.refuse(early)) == [("recapture_before_release", 2)]
    lite.run(lite.season(captures=log("A,2021-05-03 22:40,Lake", "B,2021-05-03 22:41,Weir")))
    assert (places(lite.findings()), lite.count("recaptures")) == ([("same_day_capture", 3)], 2)


@pytest.mark.slow
def test_files_of_recaptures_at_other_hours_are_no_copies(lite):
    rows = (
        "tag_code,recaptured_on,area,released_again\nA,2021-05-03 {0},W,yes\nB,2021-05-03 {0},W,yes"
    )
    files = {"recaptures": rows.format("08:00"), "recaptures_night": rows.format("23:00")}
    lite.run(lite.season(releases="tag_code,released_on\nA,2021-05-01\nB,2021-05-01", **files))
    assert (places(lite.findings()), lite.count("recaptures")) == ([], 4)


@pytest.mark.slow
def test_times_survive_quarantine_and_export(lite):
    waiting = "tag_code,recaptured_on\nA,2021-05-03 4:40 PM PDT"
    lite.run(lite.season("quarantine = true", recaptures=waiting))
    lite.run(lite.season(season="2019", releases="tag_code,released_on\nA,2019-05-03 09:10"))
    lite.cli("export", "records", "--out", lite.path / "out")
    copy = Site(lite.path, lite.path / "copy.db")
    copy.cli("ingest", *sorted((lite.path / "out").glob("trial*")))
    assert copy.column("SELECT recaptured_time FROM recaptures") == ["16:40:00 PDT"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "toml", "word", "year"),
    [
        ("25.03.39", "reading.two_digit_years_from = 1900", "two_digit_years_from", "1939"),
        ("1701-03-25", "limits.earliest_date = 1700-01-01", "[limits]", "1701"),
    ],
)
def test_the_advice_on_an_unlikely_year_works(lite, cell, toml, word, year):
    (found,) = lite.refuse(lite.season(captures=log(f"A,{cell},Lake")))
    assert word in found["message"]
    lite.run(lite.season(toml))
    assert lite.column("SELECT released_on FROM releases") == [f"{year}-03-25"]
