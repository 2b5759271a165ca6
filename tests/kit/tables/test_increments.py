"""Increments, as `growth_curve` lists them in `fitted_growth`. All records are made up."""

from support.site import analysis

RELEASES = "tag_code,released_on,length_cm\nlate,2020-01-01,\nonce,2020-01-01,\n" + "\n".join(
    f"T{n},2020-01-01,{20 + 5 * n}" for n in range(8)
)
RECAPTURES = (
    "tag_code,recaptured_on,length_cm,released_again\n"
    "late,2021-01-31,40,yes\nlate,2020-01-31,30,yes\nonce,2021-01-01,45,no\n"
) + "\n".join(f"T{n},2021-01-01,{32 + 4 * n + n % 2 / 2},no" for n in range(8))


def test_a_fish_released_unmeasured_starts_at_its_first_measured_recapture(lite):
    lite.run(lite.season(analysis("growth_curve"), releases=RELEASES, recaptures=RECAPTURES))
    columns = ("release_length_cm", "increment_cm", "days_at_large")
    found = [lite.column(f"SELECT {c} FROM fitted_growth WHERE tag_code = 'late'") for c in columns]
    assert found == [[30], [10], [366]]
    assert lite.record_use("growth_curve", "recaptures") == {"used": 10, "length unknown": 1}
