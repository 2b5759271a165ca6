import math

from pytest import approx

from tagledger.pipeline.estimators.movement.distance import (
    EARTH_RADIUS_KM,
    bearing_degrees,
    great_circle_km,
)


def test_the_way_to_the_far_side_of_a_parallel_leads_over_the_pole():
    assert great_circle_km(60, 10, 60, -170) == approx(EARTH_RADIUS_KM * math.pi / 3)
    assert math.cos(math.radians(bearing_degrees(60, 10, 60, -170))) == approx(1)


def test_the_date_line_is_no_barrier():
    assert great_circle_km(0, -179, 0, 179) == approx(great_circle_km(0, 1, 0, -1))
    assert bearing_degrees(0, -179, 0, 179) == approx(270)
