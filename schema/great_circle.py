"""The distance between two positions, in the SQL of either database."""

from functools import reduce
from math import factorial, pi

EARTH_RADIUS_KM = 6371.0088
_HALF_DEGREE = pi / 360


def _series(x: str, coefficients: list[float]) -> str:
    """A polynomial in x squared, bracketed to the left to spare older SQLite parsers' stack."""
    return reduce(lambda sql, c: f"({sql}*{x}*{x} + {c!r})", coefficients[::-1], "0")


def _sine_squared(x: str) -> str:
    """Taylor's series, good to 1e-12 within a quarter turn."""
    terms = [(-4) ** n * 2 / factorial(2 * n + 2) for n in range(12)]
    return f"{x}*{x}*{_series(x, terms)}"


def _by_arithmetic(north: str, east: str, middle: str) -> str:
    """Many builds of SQLite have no SIN or SQRT, so Newton's method solves sin(x)^2 = h.

    It starts above the root and no higher than the inflection, from where it cannot overshoot.
    """
    slope = f"x*{_series('x', [(-4) ** n * 2 / factorial(2 * n + 1) for n in range(9)])}"
    start = " ".join(f"WHEN h < {4.0**-n} THEN {1.1 * 2.0**-n:.4g}" for n in range(14, 1, -1))
    return f"""(WITH RECURSIVE
    angle(u, v, m) AS (SELECT ({north}) * {_HALF_DEGREE},
      (180 - ABS(180 - ABS({east}))) * {_HALF_DEGREE}, ({middle}) * {_HALF_DEGREE}),
    square(u, v, m) AS (SELECT {_sine_squared("u")},
      {_sine_squared("v")},
      {_sine_squared("m")} FROM angle LIMIT 1),
    haversine(h) AS (SELECT MIN(u + (1 - m - u) * v, 1 - 1e-9) FROM square LIMIT 1),
    root(n, h, x, was) AS (SELECT 0, h,
        CASE WHEN h <= 0 THEN 0.0 {start} ELSE {pi / 4} END, 0 FROM haversine
      UNION ALL SELECT n + 1, h, x - ({_sine_squared("x")} - h)
        / ({slope}), x
      FROM root WHERE ABS(x - was) > 1e-6 * x AND n < 40)
    SELECT {2 * EARTH_RADIUS_KM} * x FROM root ORDER BY n DESC LIMIT 1)"""


def distance_km(dialect: str, start: str, end: str) -> str:
    """By the haversine formula, between the `latitude` and `longitude` of two tables."""
    north, east = (f"{end}.{name} - {start}.{name}" for name in ("latitude", "longitude"))
    if dialect == "sqlite":
        distance = _by_arithmetic(north, east, f"{end}.latitude + {start}.latitude")
    else:
        distance = f"""{2 * EARTH_RADIUS_KM} * ASIN(SQRT(LEAST(1, SIND(({north}) / 2) ^ 2
    + COSD({start}.latitude) * COSD({end}.latitude) * SIND(({east}) / 2) ^ 2)))"""
    return f"CASE WHEN {north} + {east} IS NOT NULL THEN {distance} END"
