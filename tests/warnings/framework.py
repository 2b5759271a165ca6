"""Examples of the warnings that any analysis can have."""

from support.site import analysis
from support.warning_examples import Example

RELEASES = "released_on,release_group,sex,n_released | 2020-05-01,a,male,100"
RETURNS = "release_group,recaptured_on,n_recaptured | a,2020-06-01,20"
RATES = {"method": "recapture_rates", "releases": RELEASES, "recaptures": RETURNS}
UNSEXED = RATES | {"releases": RELEASES + " | 2020-05-01,a,female,100", "sex": "male"}
STOCK = {"method": "petersen", "catches": "caught_on,n_caught | 2020-06-01,200"}
SEXED = "release_group,sex,n_recaptured | a,male,20 | a,female,20"
OF_PIKE = "caught_on,species,n_caught | 2020-06-01,pike,200"
PIKE = STOCK | {
    "releases": "released_on,species,n_released | 2020-05-01,pike,100 | 2020-05-01,perch,100",
    "recaptures": "species,n_recaptured | pike,20",
    "species": "pike",
}
TWO_CLASSES = "mesh_mm,length_cm,n_caught | 50,20,60 | 60,20,20 | 50,24,20 | 60,24,60"
ESCAPEMENT = {"method": "escapement", "selectivity": "holt", "settings": analysis("holt")}
CAGES = "trial,sex,treatment,n_dead,n_survived | a,male,tagged,10,90 | a,female,tagged,20,80"
CAGED = RATES | STOCK | {"survival_trials": CAGES, "tagging_survival": "cage_survival"}
CAGED |= {"settings": analysis("cage_survival", sex="female")}

EXAMPLES = [
    Example("not_estimable", "not estimable", RATES | {"sex": "female"}),
    Example("season_not_loaded", "warning", RATES | {"seasons": ["2019"]}, {"seasons": None}),
    Example(
        "peels_undated",
        "note",
        RATES | {"retrospective": 1, "recaptures": RETURNS + " | a,,2"},
        {"recaptures": RETURNS + " | a,2020,2"},
    ),
    Example("rho_incomplete", "note", RATES | {"retrospective": 1}),
    Example("variants_in_doubt", "note", RATES | {"vary": {"sex": ["male", "female"]}}),
    Example("simulated", "warning", RATES | {"settings": "simulated = true"}),
    Example(
        "rows_set_aside",
        "unreliable",
        RATES | {"settings": "quarantine = true", "recaptures": RETURNS + " | a,2020-06-02,many"},
        {"recaptures": RETURNS + " | a,2020-06-02,2"},
    ),
    Example(
        "rows_set_aside",
        "warning",
        RATES | {"settings": "quarantine = true", "releases": RELEASES + " | 2020-05-02,a,male,?!"},
        {"releases": RELEASES + " | 2020-05-02,a,male,5"},
    ),
    *(
        Example("species_unknown", status, PIKE | {"catches": catches}, {"catches": OF_PIKE})
        for status, catches in (
            ("unreliable", "caught_on,n_caught | 2020-06-01,200"),
            ("warning", OF_PIKE + " | 2020-06-01,,1"),
        )
    ),
    *(
        Example(
            "returns_shared_out",
            status,
            UNSEXED | STOCK | {"recaptures": f"{SEXED} | a,,{n_unsexed}"},
            {"recaptures": SEXED},
        )
        for status, n_unsexed in (("warning", 2), ("unreliable", 40))
    ),
    Example(
        "release_not_read",
        "warning",
        RATES
        | {
            "earlier": {"releases": "released_on,release_group,n_released | 2019,old,50"},
            "recaptures": RETURNS + " | old,2020-06-01,2",
        },
        {"seasons": ["2019"]},
    ),
    Example(
        "returns_unassigned",
        "warning",
        UNSEXED | {"method": "relative_survival", "sex": None, "recaptures": SEXED + " | a,,1"},
        {"recaptures": SEXED},
    ),
    Example(
        "returns_unassigned",
        "unreliable",
        UNSEXED | {"method": "relative_survival", "sex": None, "recaptures": SEXED + " | a,,60"},
        {"recaptures": SEXED},
    ),
    Example("other_fish", "warning", CAGED, {"settings": analysis("cage_survival", sex="male")}),
    Example(
        "doubtful_input",
        "warning",
        CAGED
        | {
            "settings": analysis("cage_survival"),
            "survival_trials": CAGES + " | b,,control,9,1 | b,,tagged,9,1",
        },
        {"survival_trials": CAGES},
    ),
    Example(
        "unreliable_input",
        "unreliable",
        ESCAPEMENT | {"mesh_catches": TWO_CLASSES},
        {"mesh_catches": TWO_CLASSES + " | 50,22,40 | 60,22,41"},
    ),
]
