from support.site import SEEDS
from tagledger.reproduce.comparison import Printed, read_papers


def test_every_printed_figure_agrees_or_is_explained(demo):
    printed = demo.cli("reproduce").out
    assert len(read_papers()) == 5
    assert ", 0 differ without one." in printed
    assert "161 + 63 is 224" in printed


def test_a_changed_record_is_an_unexplained_difference(lite):
    folder = lite.seed("capelin-1974")
    file = folder / "recaptures.csv"
    file.write_text(file.read_text().replace("2,male,A,32", "2,male,A,33"))
    lite.run(folder, SEEDS / "capelin-1975")
    lines = lite.cli("reproduce", code=1).out.splitlines()
    assert "UNEXPLAINED" in next(line for line in lines if line.startswith("1974 group 2: returns"))
    assert "agrees" in next(line for line in lines if line.startswith("1975 group 2: stock"))


def test_the_printed_digits_are_the_tolerance():
    figure = Printed(what="x", analysis="a", quantity="q", printed="2.10")
    assert [figure.verdict(v) for v in (2.104, 2.106, None)] == ["agrees", *["UNEXPLAINED"] * 2]


def test_the_demo_fits_two_screens_and_nothing_in_it_fails(demo):
    lines = demo.printed.splitlines()
    assert len(lines) <= 80
    assert max(map(len, lines)) <= 120
    assert demo.count("results WHERE status = 'failed'") == 0
