from support.warning_examples import Example

RELEASES = "released_on,tag_code,last_tag_code,sex | 2019-05-01,A001,A500,male"
RETURNS = "tag_code,recaptured_on,gear | " + " | ".join(
    f"A{n:03},2019-08-01,trawl" for n in range(1, 21)
)
STOCK = {
    "method": "petersen",
    "releases": RELEASES,
    "recaptures": RETURNS,
    "catches": "caught_on,n_caught,age | 2019-08-01,4000,3",
}
TRIALS = "trial,n_held,n_dead,n_survived | a,1000,100,900 | ,{0},0,{0}"
NETS = "mesh_mm,length_cm,n_caught,experiment | " + " | ".join(
    f"{mesh},{length},{count},a"
    for mesh, counts in ((100, (400, 300, 100, 20)), (120, (50, 200, 300, 200)))
    for length, count in zip((40, 45, 50, 55), counts, strict=True)
)

EXAMPLES = [
    Example(
        "releases_unassigned",
        "warning",
        STOCK | {"sex": "male", "releases": RELEASES + " | 2019-05-01,B001,B100,"},
        {"releases": RELEASES + " | 2019-05-01,B001,B100,female"},
    ),
    Example(
        "choice_unused",
        "warning",
        {
            "method": "reporting_rate",
            "magnet_tests": "factory,n_seeded,n_recovered | A,100,80",
            "where": {"release_length_cm": {"from": 30}},
        },
        {"where": None},
    ),
    Example(
        "catch_and_returns_differ",
        "unreliable",
        STOCK | {"where": {"days_at_large": {"from": 0}}},
    ),
    Example(
        "records_unassigned",
        "warning",
        {"method": "holt", "mesh_catches": NETS + " | 100,40,1,", "experiment": "a"},
        {"mesh_catches": NETS},
    ),
    Example(
        "records_unassigned",
        "unreliable",
        {"method": "holt", "mesh_catches": NETS + " | 100,40,900,", "experiment": "a"},
        {"mesh_catches": NETS},
    ),
]
SIZED = {
    "releases": "tag_code,released_on,length_cm | "
    + " | ".join(f"A{n},2019-04-01,5{n % 4}" for n in range(12)),
    "recaptures": "tag_code,recaptured_on,length_cm | A0,2020-04-01,6.2 | "
    + " | ".join(f"A{n},2020-04-01,6{n % 3}" for n in range(1, 12)),
}
MENDED = {"recaptures": SIZED["recaptures"].replace("6.2", "62")}
EXAMPLES += [
    Example("open_finding", "warning", SIZED | {"method": "growth"}, MENDED),
    Example("open_finding_unread", "note", SIZED | {"method": "recapture_rates"}, MENDED),
]

NEXT_SEASON = {"later": {"recaptures": "tag_code,recaptured_on | A100,2021-03-01"}}
EXAMPLES += [
    Example("later_returns", "note", STOCK | NEXT_SEASON),
    Example(
        "returns_not_read",
        "warning",
        STOCK | NEXT_SEASON | {"method": "recapture_rates"},
        {"seasons": ["2021"]},
    ),
    Example(
        "catch_and_returns_differ",
        "warning",
        STOCK | {"where": {"catch_year": 2019}},
        {"where": {"recapture_year": 2019}},
    ),
]
