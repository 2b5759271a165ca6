"""Examples of the warnings of capture histories with states, or with deaths."""

from datetime import date

import numpy as np
import pandas as pd

from support.fish_in_states import AREAS, dying, moving, records
from support.warning_examples import Example

MOVES = records(moving(np.random.default_rng(1), [150] * 4, kept=0), AREAS)
DEATHS = records(dying(np.random.default_rng(1), [200] * 3))


def case(method, files, recaptures):
    tables = files | {"recaptures": recaptures}
    return {kind: rows.to_csv(index=False) for kind, rows in tables.items()} | {"method": method}


def blank(count):
    rows = MOVES["recaptures"]
    return case("multistate", MOVES, rows.assign(area=rows["area"].where(rows.index >= count)))


def twice(count):
    rows = MOVES["recaptures"]
    again = rows[rows["area"] != "Bay"].head(count).assign(area="Bay")
    again["recaptured_on"] = again["recaptured_on"].str.replace("06-01", "06-02")
    return case("multistate", MOVES, pd.concat([rows, again]))


EARLY = case("live_and_dead", DEATHS, DEATHS["recaptures"].query("recaptured_on < '2017-09'"))
EXAMPLES = [
    Example("states_unknown", "warning", blank(1), blank(0)),
    Example("states_unknown", "unreliable", blank(100)),
    Example("states_differ", "warning", twice(1), blank(0)),
    Example("states_differ", "unreliable", twice(100)),
    Example("deaths_stop_early", "warning", EARLY, {"complete_until": date(2017, 8, 31)}),
]
