"""Simulated single fish as the records that `run_method` reads."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.fish_years import Fishery, Release, follow, yearly

__all__ = ["Fishery", "Release", "filed", "follow", "random_day", "yearly"]


def random_day(rng: np.random.Generator, first: str, n_days: int) -> pd.Timestamp:
    return pd.Timestamp(first) + pd.Timedelta(days=int(rng.integers(n_days)))


def _records(rows: pd.DataFrame, count: str) -> list[dict[str, object]]:
    rows = rows.groupby(list(rows)).size().astype(float).reset_index(name=count)
    rows = rows.assign(released_until=rows["released_on"], release_year=rows["released_on"].dt.year)
    if "recaptured_on" in rows:
        found = rows["recaptured_on"]
        rows = rows.assign(recaptured_until=found, recapture_year=found.dt.year)
        days = (found - rows["released_on"]).dt.days
        rows = rows.assign(min_days_at_large=days, max_days_at_large=days)
        rows = rows.assign(years_at_large=rows["recapture_year"] - rows["release_year"])
    dates = {name: rows[name].dt.date for name in rows.select_dtypes("datetime")}
    return rows.assign(**dates).to_dict("records")


def filed(fish: pd.DataFrame) -> dict[str, list[dict[str, object]]]:
    return {
        "releases": _records(fish.drop(columns=["recaptured_on", "area"]), "n_released"),
        "recaptures": _records(fish.dropna(), "n_recaptured"),
    }
