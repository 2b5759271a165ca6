"""Fish simulated one by one, which grow week by week and are measured with error."""

import numpy as np
import pandas as pd

ASYMPTOTE, COEFFICIENT, PEAK = 80.0, 0.3, 0.6


def yearly_growth(length):
    return (ASYMPTOTE - length) * -np.expm1(-COEFFICIENT)


def recaptured(rng, count, *, again=0.0, season=0.0, mistyped=0.0, own_asymptotes=False):
    """A row for each recapture. `again` is a fish's chance of another.

    Each fish has its own room to grow. With `own_asymptotes` that is because it has its own
    asymptote, towards which it had been growing for years before it was tagged.
    """
    first = rng.uniform(20, 65, count)
    final = first + (ASYMPTOTE - first) * rng.gamma(44, 1 / 44, count)
    if own_asymptotes:
        final = rng.normal(ASYMPTOTE, 6, count)
        first = final * -np.expm1(-COEFFICIENT * rng.uniform(1, 6, count))
    released = rng.integers(0, 365, count)
    fish = np.repeat(np.arange(count), rng.geometric(1 - again, count))
    weeks = pd.Series(rng.geometric(1 / 45, len(fish))).groupby(fish).cumsum().to_numpy()
    length, reached = first[fish], np.zeros(len(fish))
    for week in range(weeks.max()):
        time = (released[fish] + 7 * week + 3.5) / 365.25
        pace = COEFFICIENT * (1 + season * np.cos(2 * np.pi * (time - PEAK)))
        length = length + (final[fish] - length) * -np.expm1(-pace * 7 / 365.25)
        reached = np.where(weeks == week + 1, length, reached)
    slips = (rng.random(len(fish)) < mistyped) * rng.uniform(-15, 30, len(fish))
    released_on = pd.Timestamp("2016-01-01") + pd.to_timedelta(released[fish], "D")
    return pd.DataFrame(
        {
            "tag_code": [f"T{number}" for number in fish],
            "released_on": released_on,
            "release_length_cm": rng.normal(first, 0.4).round(1)[fish],
            "recaptured_on": released_on + pd.to_timedelta(7 * weeks, "D"),
            "length_cm": (rng.normal(reached, 0.6) + slips).round(1),
        }
    )


def filed(fish, *also):
    """The two files of an office. `also` are further columns of the releases."""
    releases = fish.drop_duplicates("tag_code")[["tag_code", "released_on", *also]]
    recaptures = fish[["tag_code", "recaptured_on", "length_cm"]]
    return {
        "releases": releases.assign(length_cm=fish["release_length_cm"]),
        "recaptures": recaptures.assign(released_again="yes"),
    }
