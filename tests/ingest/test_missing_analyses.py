import pytest

from support.site import analysis

FILES = {"releases": "released_on,release_group,n_released\n2020,a,100"}


def waiting(site, *paths):
    blocks = (analysis("brownie", f"b{i}", reporting_rate=path) for i, path in enumerate(paths))
    return site.season("".join(blocks), **FILES)


def missing(site):
    return site.column("SELECT value FROM open_findings WHERE rule = 'unknown_analysis'")


def test_a_finding_ends_when_its_analysis_comes(site):
    paths = ["rate", "2021/rate", "trial/2021/rate", "other/2021/rate"]
    site.cli("ingest", waiting(site, *paths))
    assert sorted(missing(site)) == sorted(paths)
    site.cli("ingest", site.season(analysis("reporting_rate", "rate"), season="2021"))
    assert missing(site) == ["other/2021/rate"]


@pytest.mark.parametrize("command", ["check", "ingest", "run"])
def test_folders_given_together_miss_only_what_none_has(lite, command):
    later = lite.season(analysis("reporting_rate", "rate"), season="2021")
    finished = lite.cli(command, waiting(lite, "2021/rate", "2022/absent"), later)
    said = finished.out + finished.err
    assert "'2022/absent' yet" in said
    assert "'2021/rate' yet" not in said
