"""A made-up season with one estimate, for tests of anything but the figures."""

from support.site import analysis


def small_season(site, toml="", *, factory="Vardø", **changed):
    files = {
        "releases": "released_on,release_group,n_released\n2020-03-11,a,1000",
        "magnet_tests": f"factory,n_seeded,n_recovered\n{factory},100,80",
        "catches": f"caught_on,factory,weight_t\n2020-04-01,{factory},1000.1234567890123",
        "recaptures": "recaptured_on,release_group,factory,n_recaptured\n"
        f"2020-04-01,a,{factory},16",
    }
    return site.season(toml + analysis("petersen", "stock"), **files | changed)
