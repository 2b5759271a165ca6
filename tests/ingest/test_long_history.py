"""What a load costs the results of other seasons, and what a run costs a load."""

from support.site import analysis
from tagledger.pipeline.analyses.estimation import estimate, in_this_process


def season(site, year, **more):
    files = {
        "releases": f"tag_code,last_tag_code,released_on\nT{year}-001,T{year}-100,{year}-03-01",
        "recaptures": f"tag_code,recaptured_on\nT{year}-001,{year}-05-01",
    }
    toml = analysis("recapture_rates", "own")
    return site.season(toml, season=str(year), **files | more)


def recomputed(site, folder):
    done, execute = [], in_this_process()
    site.cli("ingest", folder)
    estimate(site.database, lambda jobs: done.extend(jobs) or execute(jobs))
    return sorted(job.recipe.address.season for job in done)


def test_only_analyses_that_read_a_changed_season_are_recomputed(site):
    site.run(season(site, 2018), season(site, 2019))
    assert recomputed(site, season(site, 2020)) == ["2020"]
    assert recomputed(site, season(site, 2019, recaptures="tag_code,recaptured_on")) == ["2019"]
    late = "tag_code,recaptured_on\nT2018-002,2020-05-01"
    # The result of 2018 names the return that it does not read.
    assert recomputed(site, season(site, 2020, recaptures_late=late)) == ["2018", "2020"]
    # The return of 2020 takes the date of its corrected release.
    earlier = "tag_code,last_tag_code,released_on\nT2018-001,T2018-100,2018-02-01"
    assert recomputed(site, season(site, 2018, releases=earlier)) == ["2018", "2020"]
    site.cli("verify")


def test_a_load_passes_a_run_that_is_computing(site):
    site.cli("ingest", season(site, 2019))
    execute = in_this_process()

    def load_meanwhile(jobs):
        more = "tag_code,recaptured_on\nT2019-002,2019-06-01"
        site.cli("ingest", season(site, 2019, recaptures_more=more))
        assert site.column("SELECT status FROM runs") == ["running"]
        return execute(jobs)

    estimate(site.database, load_meanwhile)
    row = site.estimate("own")
    assert (row["value"], bool(row["up_to_date"])) == (0.01, False)
    site.cli("estimate")
    assert (site.value("own"), site.versions()) == (0.02, {"2019/own": 2})
    site.cli("verify")
