"""The warnings that only the movement methods raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS = {
    "area_not_ordered": Entry(
        "warning", "Moves count as neither north nor south.", "List every area in north_to_south."
    ),
    "model_not_estimable": Entry(
        "warning", "One of the models cannot be fitted.", "Mend that model, or leave it out."
    ),
    "position_unknown": Entry(
        "warning",
        "Returns without positions are left out of the distances.",
        "Give their positions at release and recapture.",
    ),
    "returns_off_route": Entry(
        "warning",
        "Returns are left out, from areas that a model cannot reach.",
        "Add the route, or check the areas of those returns.",
    ),
}
