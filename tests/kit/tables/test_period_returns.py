from support.site import analysis


def test_each_return_that_fits_no_cell_is_left_out_for_its_own_reason(lite):
    options = {"fishing_mortality": [0.1], "period": 31, "periods": 3, "home_area": "river"}
    recaptures = """
        release_group,recaptured_on,recaptured_until,area,n_recaptured
        a,2020-01-25,,sea,40
        a,2020-01-25,2020-02-10,sea,3
        a,2020-02-10,,sea,5
        a,2020-09-01,,sea,2
        a,2020-09-01,,river,7
    """
    releases = "release_group,released_on,n_released\na,2020-01-01,1000"
    toml = analysis("tag_dynamics", **options)
    lite.run(lite.season(toml, releases=releases, recaptures=recaptures))
    assert lite.record_use("tag_dynamics", "recaptures") == {
        "used": 47,
        "cohort or period unknown": 3,
        "in a period without fishing": 5,
        "after the last period": 2,
    }
    assert lite.value("tag_dynamics", "home_returns") == 7
