"""Single fish, tagged on 1 January, that are harvested, put back, die or shed their tags."""

import numpy as np
import pandas as pd

FIRST_YEAR, REPORTING = 2010, 0.8


def follow(
    rng, n_fish, natural, *, fishing=0.3, put_back=0.0, new=(1, 1), n_tags=1, shedding=(1, 0)
):
    """`n_fish` are tagged in each year that has a rate in `natural`. One row for each fish.

    `new` multiplies fishing and natural deaths in a fish's first year. `shedding` is the share of
    tags that stays on at first, and their rate of loss.
    """
    cohort = np.repeat(np.arange(len(natural)), n_fish)
    ends, fate = np.full(len(cohort), np.inf), np.full(len(cohort), -1)
    for year, dying in enumerate(natural):
        out = np.flatnonzero((cohort <= year) & (fate < 0))
        fished, frail = (np.where(cohort[out] == year, factor, 1) for factor in new)
        rates = np.array([fishing * fished, put_back * fished, dying * frail])
        waits = rng.exponential(size=rates.shape) / rates.clip(1e-12)
        over = waits.min(axis=0) < 1
        ends[out[over]], fate[out[over]] = (
            year + waits.min(axis=0)[over],
            waits.argmin(axis=0)[over],
        )
    lasts = rng.exponential(size=(n_tags, len(cohort))) / max(shedding[1], 1e-12)
    left = ((lasts > ends - cohort) & (rng.random(lasts.shape) < shedding[0])).sum(axis=0)
    back = np.isin(fate, (0, 1)) & (left > 0) & (rng.random(len(cohort)) < REPORTING)
    fish = pd.DataFrame({"released_on": [f"{FIRST_YEAR + year}-01-01" for year in cohort]})
    days = pd.to_timedelta(np.floor(np.where(back, ends, 0) % 1 * 365), "D")
    years = pd.to_datetime((FIRST_YEAR + np.where(back, ends, 0).astype(int)).astype(str))
    found = pd.Series((years + days).strftime("%Y-%m-%d")).where(back)
    return fish.assign(recaptured_on=found, tag_removed=fate == 1, n_tags=left)


def filed(fish, n_tags=1, **at_release):
    """The two files of an office that writes down every tag."""
    fish = fish.reset_index(drop=True)
    fish["tag_code"] = [f"T{number}" for number in fish.index]
    returns = fish.dropna()[["tag_code", "recaptured_on", "tag_removed", "n_tags"]]
    return {
        "releases": fish[["tag_code", "released_on"]].assign(n_tags=n_tags, **at_release),
        "recaptures": returns.assign(released_again=returns["tag_removed"]),
    }
