"""The warnings that only the movement methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "area_not_ordered": Entry(
        "warning", "Moves count as neither north nor south.", "List every area in north_to_south."
    ),
    "catch_unplaced": Entry(
        "by size",
        "Catch and effort that belong to no area are left out.",
        "Give those catches their area.",
    ),
    "efficiency_assumed": Entry(
        "by size",
        "A factory without a test or a catch is given the efficiency of the others.",
        "Add its magnet tests, or the catches of all factories.",
    ),
    "model_not_estimable": Entry(
        "warning", "One of the models cannot be fitted.", "Mend that model, or leave it out."
    ),
    "position_unknown": Entry(
        "warning",
        "Returns without positions are left out of the distances.",
        "Give their positions at release and recapture.",
    ),
    "release_area_unknown": Entry(
        "warning",
        "Releases without an area cannot show movement.",
        "Give those releases their area.",
    ),
    "released_within_period": Entry(
        "by size",
        "Fish that were released during a period count as at large from its start.",
        'Set release_timing = "dated".',
    ),
    "returns_not_expected": Entry(
        "by size",
        "Returns are left out, from where the model can have none.",
        "Add the missing catch, effort or magnet test. If fish move that soon, shorten the period.",
    ),
    "returns_off_route": Entry(
        "warning",
        "Returns are left out, from areas that a model cannot reach.",
        "Add the route, or check the areas of those returns.",
    ),
}
