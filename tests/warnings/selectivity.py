"""Examples of the warnings of the selectivity methods."""

from support.site import analysis
from support.warning_examples import Example


def nets(*sets):
    """Each set of nets is an experiment, and gives each mesh's catch at lengths from 18 cm."""
    rows = [
        f"{'abc'[number]},{mesh},{18 + 2 * i},{n}"
        for number, meshes in enumerate(sets)
        for mesh, catch in meshes.items()
        for i, n in enumerate(catch)
    ]
    return {"mesh_catches": " | ".join(["experiment,mesh_mm,length_cm,n_caught", *rows])}


PAIR = {50: [80, 100, 80, 41, 14], 60: [14, 41, 80, 100, 80]}
SPARSE = {50: [80, 100, 80, 41, 14, 1, 0], 60: [14, 41, 80, 100, 80, 15, 9]}
HOLT = {"method": "holt"} | nets(PAIR)
SELECT = {"method": "select", "curve": "normal-location"} | nets(PAIR)
ESCAPEMENT = {"method": "escapement", "selectivity": "holt", "settings": analysis("holt")}
ESCAPEMENT |= nets(PAIR)
TWO_CURVES = {"selectivity": "select", "settings": analysis("select", curve=["gamma", "lognormal"])}
NARROW = {"settings": analysis("holt", lengths=[18, 26])}
TWO_SETS = nets(PAIR, {70: [2, 10, 30, 60, 90]})
FLAT = nets({50: [5, 4, 6, 4, 4], 60: [4, 5, 4, 5, 5]})
SCATTERED = nets({50: [10, 9, 2, 8, 2], 60: [11, 5, 2, 3, 10]})

EXAMPLES = [
    Example("catch_missing", "warning", ESCAPEMENT | {"mortality": 0.5}, {"catch_t": 100}),
    Example("catches_of_source", "note", ESCAPEMENT | {"seasons": "all"}, {"seasons": None}),
    Example(
        "classes_dropped", "warning", HOLT | nets(SPARSE), {"method": "select", "curve": "gamma"}
    ),
    Example("curve_chosen", "note", ESCAPEMENT | TWO_CURVES, {"curve": "gamma"}),
    Example(
        "curve_not_fitted",
        "warning",
        SELECT | {"curve": ["gamma", "bimodal-normal"]},
        {"curve": "gamma"},
    ),
    Example(
        "curve_uncertain",
        "warning",
        SELECT | SCATTERED | {"curve": ["normal-scale", "gamma"]},
        {"curve": "normal-scale"},
    ),
    Example("curve_uncertain", "unreliable", SELECT | FLAT),
    Example("experiments_left_out", "warning", SELECT | TWO_SETS, {"experiment": "a"}),
    Example("experiments_pooled", "warning", SELECT | TWO_SETS, {"experiment": "a"}),
    Example("mesh_not_checked", "warning", HOLT | TWO_SETS | {"meshes": [50, 60]}),
    Example("mesh_not_estimable", "warning", ESCAPEMENT | nets(PAIR | {55: [0] * 5})),
    Example(
        "nets_taken_as_empty",
        "warning",
        SELECT | nets(PAIR, {50: [1, 1]}),
        {"nets_without_rows": "unfished"},
    ),
    Example("no_check", "unreliable", SELECT | {"lengths": [20, 22]}, {"lengths": None}),
    Example("overdispersed", "warning", SELECT | nets(PAIR | {60: [14, 90, 30, 150, 80]})),
    Example("slope_uncertain", "unreliable", HOLT | FLAT, nets(PAIR)),
    Example(
        "tails_dominate",
        "warning",
        ESCAPEMENT | NARROW | nets(PAIR | {50: [*PAIR[50], 10, 10]}),
        {"lengths": [18, 26]},
    ),
    Example("uneven_classes", "warning", HOLT | nets(SPARSE), {"lengths": [18, 26]}),
]
