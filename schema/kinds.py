"""The six kinds of record and their columns. A row is one fish or a counted batch."""

from dataclasses import replace

from tagledger.schema.fields import Field, Kind


def _period(stem: str, what: str, *, required: bool = False) -> tuple[Field, Field]:
    return (
        Field(f"{stem}_on", "date", f"Day, month or year of {what}.", required=required),
        Field(f"{stem}_until", "date", f"Last day of {what}, where it covers a period."),
    )


def _time(stem: str) -> Field:
    meaning = "Time of day, as 16:40:00, with its zone if one was given. It may follow the date."
    return Field(f"{stem}_time", "time", meaning, since=3)


def _at_release(field: Field) -> Field:
    return replace(field, name=f"release_{field.name}", meaning=f"At release: {field.meaning}")


GROUP = Field("release_group", "name", "Name of a set of releases that are analysed together.")
SEX = Field("sex", "choice", "Sex of the fish.", choices=("female", "male"))
CONDITION = Field("condition", "name", "State of the fish when tagged, such as good or fair.")
AGE = Field("age", "count", "Age of the fish.", unit="years", maximum=500)
LENGTH = Field("length_cm", "number", "Length of the fish.", unit="cm", positive=True, maximum=2000)
WEIGHT = Field(
    "weight_kg", "number", "Weight of one fish.", unit="kg", positive=True, maximum=50000, since=3
)
AREA = Field("area", "name", "Name of the area.")
LATITUDE = Field("latitude", "number", "North is positive.", "degrees", minimum=-90, maximum=90)
LONGITUDE = Field("longitude", "number", "East is positive.", "degrees", minimum=-180, maximum=180)
VESSEL = Field("vessel", "name", "Name of the vessel.")
FLEET = Field("fleet", "name", "Name of the fleet.")
GEAR = Field("gear", "name", "Fishing gear.")
FACTORY = Field("factory", "name", "Factory that processed the fish.")
N_TAGS = Field(
    "n_tags",
    "count",
    "Tags on each fish. When blank, it follows from the codes given.",
    minimum=1,
    maximum=2,
)
SPECIES = Field("species", "name", "Species, where a study has more than one.", since=2)
YEAR_CLASS = Field(
    "year_class",
    "count",
    "Year of birth. An analysis takes it from the age, and the age from it.",
    minimum=1300,
    maximum=2200,
    since=2,
)
PLUS_GROUP = Field(
    "plus_group",
    "boolean",
    "Whether the age stands for itself and all above it, as an age written 7+ does.",
    default=False,
    since=2,
)
TAG_TYPE = Field("tag_type", "name", "Kind of tag, such as reward, steel or rfid.", since=2)
LOG_CELLS = Field(
    "log_cells",
    "text",
    "On a row of a capture log: its cells that have no column here, as a JSON object.",
    since=2,
)
REMARKS = (
    Field("note", "text", "Free text, such as the table that a published figure came from."),
    Field("extra", "text", "Other columns of the file that a mapping keeps, as a JSON object."),
)

RELEASES = Kind(
    "releases",
    "release_record",
    "Fish tagged and released: one fish, a series of tags or a counted batch.",
    (
        *_period("released", "the release", required=True),
        _time("released"),
        Field("n_released", "count", "Fish released. A series counts its tags.", default=1),
        Field("tag_code", "tag", "Code of the tag, or the first code of a series."),
        Field("last_tag_code", "tag", "Last code of a series of consecutive tags."),
        Field("second_tag_code", "tag", "Code of the second tag of a double-tagged fish."),
        N_TAGS,
        GROUP,
        SEX,
        CONDITION,
        AGE,
        LENGTH,
        WEIGHT,
        AREA,
        LATITUDE,
        LONGITUDE,
        VESSEL,
        FLEET,
        SPECIES,
        YEAR_CLASS,
        TAG_TYPE,
        PLUS_GROUP,
        *REMARKS,
        LOG_CELLS,
    ),
    checks=(
        ("series_has_start", "last_tag_code IS NULL OR tag_code IS NOT NULL"),
        ("one_fish_per_tag", "tag_code IS NULL OR last_tag_code IS NOT NULL OR n_released = 1"),
    ),
)

RECAPTURES = Kind(
    "recaptures",
    "recapture_record",
    "Tagged fish caught again: one fish or a counted batch.",
    (
        Field("tag_code", "tag", "Code of the tag that was found."),
        GROUP,
        *_period("recaptured", "the recapture"),
        _time("recaptured"),
        Field("n_recaptured", "count", "Fish recaptured.", default=1),
        Field(
            "n_adjusted",
            "number",
            "In the place of n_recaptured, where an archive gives only a figure that is already "
            "corrected or shared out. Methods that need counts refuse it.",
            minimum=0,
        ),
        Field("second_tag_code", "tag", "Code of a second tag found on the same fish."),
        N_TAGS,
        SEX,
        LENGTH,
        WEIGHT,
        FACTORY,
        AREA,
        LATITUDE,
        LONGITUDE,
        VESSEL,
        FLEET,
        GEAR,
        Field("released_again", "boolean", "Whether the fish went back alive.", default=False),
        Field(
            "new_tag_code",
            "tag",
            "Code of the tag that the fish went back with, in the place of the old one.",
            since=2,
        ),
        Field(
            "tag_removed",
            "boolean",
            "Whether the fish went back alive without its tag.",
            default=False,
            since=2,
        ),
        SPECIES,
        Field(
            "tag_origin",
            "choice",
            "Whose tag it is: released in this study, by others (foreign), or in this study but "
            "with releases that were never published.",
            choices=("study", "foreign", "unpublished"),
            default="study",
        ),
        Field("release_season", "text", "Season of the release group, where several share a name."),
        *_period("released", "the release, for a batch"),
        CONDITION,
        YEAR_CLASS,
        TAG_TYPE,
        *map(_at_release, (AGE, LENGTH, AREA, VESSEL, FLEET)),
        Field("min_days_at_large", "count", "Least time since release.", unit="days"),
        Field("max_days_at_large", "count", "Longest time since release.", unit="days"),
        Field("years_at_large", "count", "Year of recapture less year of release.", maximum=500),
        *REMARKS,
        LOG_CELLS,
    ),
    checks=(
        ("one_count", "(n_recaptured IS NULL) <> (n_adjusted IS NULL)"),
        ("one_fish_per_tag", "tag_code IS NULL OR n_recaptured = 1"),
        ("days_in_order", "max_days_at_large >= min_days_at_large"),
    ),
)

MAGNET_TESTS = Kind(
    "magnet_tests",
    "magnet_test_record",
    "Tags seeded into a catch to measure the share that is found and reported.",
    (
        replace(FACTORY, required=True),
        *_period("tested", "the test"),
        Field("n_seeded", "count", "Tags seeded.", minimum=1),
        Field("n_recovered", "count", "Seeded tags that were found."),
        Field(
            "efficiency", "number", "Share found, where the counts are lost.", minimum=0, maximum=1
        ),
        Field("trial", "text", "Name of the test, such as its tag series."),
        *REMARKS,
    ),
    checks=(
        ("has_result", "n_seeded IS NOT NULL OR efficiency IS NOT NULL"),
        ("counts_together", "(n_seeded IS NULL) = (n_recovered IS NULL)"),
        ("recovered_within_seeded", "n_recovered <= n_seeded"),
    ),
)

CATCHES = Kind(
    "catches",
    "catch_record",
    "All fish caught, tagged or not, by weight or in numbers.",
    (
        *_period("caught", "the catch", required=True),
        Field("weight_t", "number", "Weight caught.", unit="tonnes", minimum=0),
        Field("n_caught", "number", "Fish caught; may be an estimate.", minimum=0),
        FACTORY,
        FLEET,
        VESSEL,
        GEAR,
        AREA,
        AGE,
        SPECIES,
        YEAR_CLASS,
        replace(SEX, since=2),
        Field("effort", "number", "Fishing effort, in one unit for the study.", minimum=0, since=2),
        Field(
            "release_season",
            "text",
            "Season whose tags alone this catch was searched for. Blank for all tags.",
            since=2,
        ),
        PLUS_GROUP,
        *REMARKS,
    ),
    checks=(("has_amount", "weight_t IS NOT NULL OR n_caught IS NOT NULL OR effort IS NOT NULL"),),
)

MESH_CATCHES = Kind(
    "mesh_catches",
    "mesh_catch_record",
    "Fish by length in nets of different mesh, fished together.",
    (
        Field("mesh_mm", "number", "Mesh size.", "mm", required=True, positive=True, maximum=5000),
        replace(LENGTH, required=True),
        Field("n_caught", "count", "Fish caught.", default=1),
        Field(
            "effort",
            "number",
            "Total effort of this mesh in this experiment, the same on each of its rows. "
            "0 means that it was not fished.",
            default=1,
            minimum=0,
        ),
        Field("experiment", "name", "Name of a set of nets that met the same fish."),
        SPECIES,
        *REMARKS,
    ),
    checks=(("catch_needs_effort", "effort > 0 OR n_caught = 0"),),
)

SURVIVAL_TRIALS = Kind(
    "survival_trials",
    "survival_trial_record",
    "Fish held in a cage or keep net. The rows of one trial and treatment add up, so the number "
    "held may stand on a row of its own when sex was only noted at the end.",
    (
        Field("trial", "name", "Name of the cage or trial.", required=True),
        Field(
            "treatment",
            "choice",
            "Whether the fish were tagged.",
            choices=("tagged", "control"),
            default="tagged",
        ),
        *_period("held", "the trial"),
        SEX,
        CONDITION,
        Field("n_held", "count", "Fish put in. Those neither dead nor survived were lost."),
        Field("n_dead", "count", "Fish found dead."),
        Field("n_survived", "count", "Fish found alive at the end."),
        Field("n_retained", "count", "Survivors that still had their tag."),
        Field(
            "retention",
            "number",
            "Share of survivors that kept the tag, where the count is lost.",
            minimum=0,
            maximum=1,
        ),
        *REMARKS,
    ),
    checks=(
        ("has_count", "n_held IS NOT NULL OR n_dead IS NOT NULL OR n_survived IS NOT NULL"),
        ("retained_within_survived", "n_retained <= n_survived"),
    ),
)

KINDS = {
    kind.name: kind
    for kind in (RELEASES, RECAPTURES, MAGNET_TESTS, CATCHES, MESH_CATCHES, SURVIVAL_TRIALS)
}

_NOT_IN_A_LOG = {"released_on", "released_until", "released_time"}
_NOT_IN_A_LOG |= {"n_released", "last_tag_code", "log_cells"}
CAPTURES = Kind(
    "captures",
    "",
    "A log with a row each time a tagged fish is handled. A tag's first row in the study is stored "
    "as its release, and the later ones as recaptures.",
    (
        *_period("caught", "the capture", required=True),
        _time("caught"),
        *(field for field in RELEASES.fields if field.name not in _NOT_IN_A_LOG),
        FACTORY,
        GEAR,
        replace(RECAPTURES.by_name["released_again"], default=True),
        *(RECAPTURES.by_name[name] for name in ("new_tag_code", "tag_removed", "tag_origin")),
    ),
)
# What a file can hold. A log has no table of its own.
FILE_KINDS = KINDS | {CAPTURES.name: CAPTURES}
