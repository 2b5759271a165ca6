"""A draft loads, or its advice leads to one that does. All records are made up."""

from read.test_drafts import draft, draft_of, edit, guesses, rows

from support.site import tagledger

BATCHES = """
    Release year,Released,Recovery year,{},Clerk
    2018,500,2018,30,Al
    2018,500,2019,12,Bo
    2019,400,2019,21,Bo
    """
TOTALS = "SELECT (SELECT SUM(n_released) FROM releases) AS n, SUM(n_recaptured) FROM recaptures"


def said(*args):
    done = tagledger(*args)
    return " ".join((done.out + done.err).split())


def test_repeated_batches_are_merged_and_the_returns_keep_what_varies(lite):
    lite.cli("ingest", draft(lite, BATCHES.format("Recovered")))
    assert rows(lite, TOTALS) == [(900, 63)]
    assert rows(lite, "SELECT extra FROM recaptures WHERE line = 2") == [('{"Clerk": "Al"}',)]
    assert "are one release" in guesses(lite)


def test_equal_batches_with_returns_of_one_date_are_not_merged_on_a_guess(lite):
    sheet = "Release year,Released,Recovery year,Recovered\n2018,500,2019,30\n2018,500,2019,12"
    assert "repeated_batch" in said("check", draft(lite, sheet))


def test_a_count_of_returns_that_no_header_tells_is_asked_for(lite):
    folder = draft(lite, BATCHES.format("Harvested"))
    assert tagledger("check", folder).code != 0
    edit(folder, '"Harvested",', "")
    edit(folder, '"HEADER"', '"Harvested"')
    lite.cli("ingest", folder)
    assert rows(lite, TOTALS) == [(900, 63)]


def test_a_kept_column_that_stops_a_merge_is_named_with_its_cure(lite):
    folder = draft(lite, BATCHES.format("Recovered"))
    edit(folder, '"Clerk",', "")
    edit(folder, "merge = true", 'keep = ["Clerk"]\nmerge = true')
    message = said("check", folder)
    assert "'Clerk' is 'Bo' here, but 'Al'" in message
    assert "`ignore`" in message
    edit(folder, 'keep = ["Clerk"]', 'ignore = ["Clerk"]')
    lite.cli("ingest", folder)


def test_series_of_tags_load_by_the_lines_that_the_draft_offers(lite):
    sheet = "Tagged,Lot,Recovered tag,Recovered\n2020-05-01,L,4,2020-06-01\n"
    folder = draft(lite, sheet + "2020-05-01,L,17,2020-07-01\n2020-05-02,M,4,2020-08-01")
    edit(folder, '# columns.tag_code.join = "{SERIES}', 'columns.tag_code.join = "{Lot}')
    edit(folder, '# columns.last_tag_code.join = "{SERIES}', 'columns.last_tag_code.join = "{Lot}')
    edit(folder, "# merge", "merge")
    edit(folder, 'tag_code = "Recovered tag"', 'tag_code.join = "{Lot}{Recovered tag:2}"')
    lite.cli("ingest", folder)
    assert rows(lite, TOTALS) == [(200, 3)]


def test_a_column_of_histories_is_sent_to_marks_format(lite):
    (sheet := lite.path / "seen.csv").write_text("ch,n\n0110,5\n1010,2\n1000,9\n")
    assert "histories.inp" in said("new", lite.path / "first", "--from", sheet)
    (histories := lite.path / "histories.inp").write_text("0110 5;\n1010 2;\n1000 9;\n")
    folder = draft_of(lite, histories)
    days = ", ".join(f"{year}-06-01" for year in range(2018, 2022))
    edit(folder, "occasions = []", f"occasions = [{days}]")
    lite.cli("ingest", folder)
    assert rows(lite, TOTALS) == [(16, 7)]


def test_a_unit_that_is_still_to_fill_in_is_quoted(lite):
    folder = draft(lite, "length,mesh,catch\n52.5,13.5,5\n54.5,14,7")
    assert 'Replace unit = "?"' in said("check", folder)
