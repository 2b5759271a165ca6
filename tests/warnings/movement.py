"""Examples of the warnings of the movement methods."""

from support.warning_examples import Example

RETURNS = [("A", 1, 100), ("A", 2, 40), ("A", 3, 15), ("B", 1, 20), ("B", 2, 20), ("B", 3, 12)]
BOXES = {
    "method": "box_migration",
    "recaptures": "tag_origin,release_area,area,years_at_large,n_recaptured"
    + "".join(f" | unpublished,A,{area},{years},{n}" for area, years, n in RETURNS),
    "routes": {"A": "B"},
}
MOVES = {"method": "movement", "recaptures": BOXES["recaptures"]}
MODELS = {"routes": None, "models": {"one-way": {"A": "B"}, "circle": {"A": "B", "B": "A"}}}
POSITIONS = {
    "method": "movement",
    "releases": "released_on,tag_code,latitude,longitude | 2020-05-01,T1,60,5 | 2020-05-01,T2,60,5",
}
FOUND = "tag_code,recaptured_on,latitude,longitude | T1,2020-06-01,61,5 | T2,2020-07-01,"

EXAMPLES = [
    Example(
        "area_not_ordered",
        "warning",
        MOVES | {"north_to_south": ["A"]},
        {"north_to_south": ["A", "B"]},
    ),
    Example("model_not_estimable", "warning", BOXES | MODELS, {"models": {"one-way": {"A": "B"}}}),
    Example(
        "position_unknown",
        "warning",
        POSITIONS | {"recaptures": FOUND + ","},
        {"recaptures": FOUND + "62,5"},
    ),
    Example("returns_off_route", "warning", BOXES | {"routes": {"B": "A"}}, {"routes": {"A": "B"}}),
]
