"""Examples of the warnings of `removal` and `smolt_run`."""

from datetime import date, timedelta

from support.warning_examples import Example


def passes(header, *rows):
    return {"method": "removal", "catches": " | ".join([f"caught_on,{header}", *rows])}


def weeks(caught, back, released=(200,) * 6, late=0):
    """None stands for no row. The fish come back `late` weeks after their release."""
    day = [date(2020, 5, 4) + timedelta(7 * week) for week in range(7)]

    def table(header, row, counts):
        return " | ".join([header, *(row(i, n) for i, n in enumerate(counts) if n is not None)])

    return {
        "method": "smolt_run",
        "releases": table("released_on,n_released", lambda i, n: f"{day[i]},{n}", released),
        "recaptures": table(
            "released_on,recaptured_on,n_recaptured",
            lambda i, n: f"{day[i]},{day[i + late]},{n}",
            back,
        ),
        "catches": table("caught_on,n_caught", lambda i, n: f"{day[i]},{n}", caught),
    }


def with_row(case, kind, row):
    return case | {kind: f"{case[kind]} | {row}"}


NUMBERED = {"settings": '[[file]]\nname = "catches.csv"\nkeep = ["pass"]', "passes": "pass"}
SKIPPED = passes("pass,n_caught", "2020-06-01,1,30", "2020-06-01,2,8", "2020-06-01,4,1") | NUMBERED
AREAS = passes(
    "area,n_caught", "2020-06-01,A,90", "2020-06-02,A,40", "2020-06-03,B,20", "2020-06-04,B,9"
)
SEXES = "2020-06-01,male,{},50 | 2020-06-01,female,2,40 | 2020-06-02,male,2,30"
CATCH, BACK = [300, 500, 700, 600, 400, 300], [40] * 6
RUN, CARLSON, SMOOTH = weeks(CATCH, BACK), {"estimator": "carlson"}, {"estimator": "smooth"}
GAP = weeks([300, 500, None, 600, 400, 300], [40, 40, None, 40, 40, 40])
FIRST_UNMARKED = [None, *BACK[1:]], [None, *[200] * 5]
DAILY = "caught_on,n_caught | " + " | ".join(
    f"{date(2020, 5, 4) + timedelta(day)},100" for day in range(42) if day != 10
)

EXAMPLES = [
    Example(
        "effort_by_days",
        "note",
        passes("n_caught", "2020-01,310", "2020-02,190", "2020-03,140"),
        passes("n_caught,effort", "2020-01,310,5", "2020-02,190,5", "2020-03,140,5"),
    ),
    Example(
        "effort_unclear",
        "warning",
        passes("sex,effort,n_caught", SEXES.format(2), "2020-06-03,male,2,9"),
        passes("sex,effort,n_caught", SEXES.format(0), "2020-06-03,male,2,9"),
    ),
    Example(
        "passes_taken_as_empty", "warning", SKIPPED, with_row(SKIPPED, "catches", "2020-06-01,3,0")
    ),
    Example("areas_fished_apart", "warning", AREAS, {"by": "area"}),
    Example("days_missing", "warning", RUN | {"catches": DAILY}, {"period": "day"}),
    Example(
        "latest_release_assumed",
        "note",
        RUN | {"recaptures": "recaptured_on,n_recaptured | 2020-05-04,40 | 2020-05-11,40"},
        RUN,
    ),
    Example(
        "spread_over_periods",
        "warning",
        RUN | {"catches": "caught_on,n_caught | 2020-05,3100 | 2020-06,3000"},
        RUN,
    ),
    Example("period_dominates", "warning", weeks(CATCH, [40, 40, 15, 40, 40, 40]) | CARLSON),
    Example(
        "period_dominates",
        "unreliable",
        weeks(CATCH, [40, 40, 1, 40, 40, 40]),
        {"where": {"released_on": ["2020-05-04", "2020-05-11", "2020-05-25", "2020-06-01"]}},
    ),
    Example("periods_filled", "warning", GAP, with_row(GAP, "catches", "2020-05-18,0")),
    Example(
        "periods_filled",
        "unreliable",
        weeks([300, None, None, None, None, 300], [40, None, None, None, None, 40]),
    ),
    Example("periods_left_out", "warning", weeks([9, *CATCH[1:]], *FIRST_UNMARKED) | CARLSON),
    Example("periods_left_out", "unreliable", GAP | CARLSON, SMOOTH),
    Example("periods_without_marks", "warning", weeks(CATCH, *FIRST_UNMARKED)),
    Example("periods_without_marks", "unreliable", weeks(CATCH, [40], [200])),
    Example("travel_ignored", "warning", weeks([*CATCH, 99], BACK, late=1) | CARLSON, SMOOTH),
]
