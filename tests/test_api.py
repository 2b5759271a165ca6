import inspect

import pytest

import tagledger
from support.site import SEEDS


def test_run_a_folder_and_read_frames(site):
    ledger = tagledger.open(site.db)
    estimates = ledger.run(SEEDS / "capelin-1973")
    assert round(estimates.iloc[0]["value"]) == 2_180_773
    releases = ledger.records("releases", season="1973")
    assert (releases["n_released"].sum(), releases["released_on"].dt.year.max()) == (8500, 1973)
    assert ledger.records("releases", as_of=0).empty
    assert ledger.estimates(analysis="none").columns.equals(estimates.columns)
    assert ledger.sql("SELECT COUNT(*) AS n FROM magnet_tests")["n"].item() == 4
    assert "s3cret" not in repr(ledger)


def test_a_refusal_carries_its_findings(lite):
    ledger, folder = tagledger.open(lite.db), lite.season(recaptures="tag_code\n7")
    assert ledger.check(folder)["rule"].tolist() == ["unknown_tag"]
    with pytest.raises(tagledger.RefusedError, match=r"recaptures\.csv, line 2") as refused:
        ledger.run(folder)
    assert refused.value.findings["value"].tolist() == ["7"]
    with pytest.raises(tagledger.TagledgerError, match="Did you mean 'catches'"):
        ledger.records("catch")


def test_estimators_need_no_database():
    size = tagledger.estimators.petersen(n_marked=948, n_examined=421, n_recaptured=167)
    assert size.value == pytest.approx(2389.868)
    assert all(
        inspect.getdoc(getattr(tagledger.estimators, n)) for n in tagledger.estimators.__all__
    )
