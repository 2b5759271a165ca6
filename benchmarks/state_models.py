"""Published fits of `multistate` and `live_and_dead`, with design data and standard errors."""

import numpy as np
from fits import milliseconds
from measuring import Sheet, needing_public_data

from support.fish_in_states import fit, published
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.rates import Design


def published_fits():
    """A row for each animal, so that the time includes pooling them."""
    states, geese = (published(name)[0] for name in ("three_states", "live_dead_geese"))
    both, table = published("live_dead_simulated")
    is_first = both.seen.argmax(axis=1)[:, None] == np.arange(8)
    is_young = (table["group"] == "young").to_numpy()[:, None]
    first_year = Design(parse_formula("~ first_year"), {"first_year": is_first & is_young})
    return {
        "12,022 animals in three states": lambda: fit(states),
        "23,727 animals, live and dead, with a first year": lambda: fit(both, survival=first_year),
        "7,063 geese, live and dead, with a rate on its bound": lambda: fit(geese),
    }


def main():
    sheet = Sheet("state_models")
    for name, work in published_fits().items():
        took = milliseconds(work)
        sheet.add(f"{name}, with standard errors", f"{took:.0f} ms", "under 1 s", took < 1000)
    sheet.save()


if __name__ == "__main__":
    with needing_public_data():
        main()
