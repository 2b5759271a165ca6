"""Distances between positions."""

import numpy as np
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.estimate import Floats

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> Floats:
    """The shortest way over a sphere, between positions in degrees.

    >>> round(float(great_circle_km(60, -50, 61, -50)), 1)
    111.2
    """
    start, end = np.radians(latitude), np.radians(to_latitude)
    east = np.radians(to_longitude) - np.radians(longitude)
    haversine = np.sin((end - start) / 2) ** 2 + np.cos(start) * np.cos(end) * np.sin(east / 2) ** 2
    distance: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance


def bearing_degrees(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> Floats:
    """The course on which the great circle sets out, clockwise from north.

    >>> round(float(bearing_degrees(0, 179, 0, -179)))
    90
    """
    start, end = np.radians(latitude), np.radians(to_latitude)
    east = np.radians(to_longitude) - np.radians(longitude)
    north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(east)
    bearing: Floats = np.degrees(np.arctan2(np.sin(east) * np.cos(end), north)) % 360
    return bearing
