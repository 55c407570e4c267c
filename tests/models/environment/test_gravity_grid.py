"""The interpolated field against the sum, which `test_gravity.py` holds against pyshtools."""

import numba
import numpy as np
import pytest

from models.compiler import LANES
from models.compiler.lanes import load, store
from models.environment.gravity_file import gravity_field
from models.environment.gravity_grid import NO_GRID, field_acceleration, grid_of, sum_at
from models.environment.harmonics import NEGLIGIBLE_M_S2, term_table
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DU_KM


@numba.njit
def look_up(points, terms, degree, grid):
    for first in range(0, points.shape[1], LANES):
        position = load(points, 0, first), load(points, 1, first), load(points, 2, first)
        found = field_acceleration(position, terms, degree, grid)
        for axis in range(3):
            store(points, axis, first, found[axis])


def terms_of(degree):
    return np.ascontiguousarray(term_table(*gravity_field(None, degree), NEGLIGIBLE_M_S2))


def both_ways(points, degree):
    terms, (summed, found) = terms_of(degree), (points.copy(), points.copy())
    sum_at(summed, terms, degree)
    look_up(found, terms, degree, grid_of(terms, degree))
    return ACCELERATION_UNIT_M_S2 * summed, ACCELERATION_UNIT_M_S2 * found


def places(altitudes_km, count=4096):
    """They begin with the poles and both sides of the seam in longitude."""
    directions = np.random.default_rng(0).normal(size=(3, count))
    directions[:, :4] = np.transpose([(0, 0, 1), (0, 0, -1), (-1, 0.0, 0.3), (-1, -0.0, 0.3)])
    return directions / np.linalg.norm(directions, axis=0) * (1 + np.array(altitudes_km) / DU_KM)


@pytest.mark.parametrize("degree", [16, 20, 60, 113])
@pytest.mark.parametrize(("altitude_km", "share"), [(-9, 2e-4), (30, 5e-5), (100, 2e-5)])
def test_it_errs_by_a_small_share_of_the_field(degree, altitude_km, share):
    summed, found = both_ways(places(altitude_km), degree)
    errors, size = np.linalg.norm(found - summed, axis=0), np.sqrt((summed**2).sum(axis=0).mean())
    assert 0 < np.sqrt(np.mean(errors**2)) < share * size
    assert errors.max() < 10 * share * size


@pytest.mark.parametrize("degree", [20, 60])
def test_it_holds_from_under_the_grid_to_far_above_it(degree):
    summed, found = both_ways(places(np.geomspace(1, 50_000, 4096) - 20), degree)
    assert (np.linalg.norm(found - summed, axis=0) < 2e-3 * np.linalg.norm(summed, axis=0)).all()
    assert np.array_equal(found[:, 4:100], summed[:, 4:100])
    assert np.array_equal(found[:, -100:], summed[:, -100:])


def test_a_lane_does_not_depend_on_the_others_even_if_they_have_broken_down():
    points = places(100, 64)
    _, alone = both_ways(points, 20)
    points[:, 1::4], points[:, 2::4], points[:, 3::4] = np.nan, np.inf, 5.0
    assert np.array_equal(both_ways(points, 20)[1][:, ::4], alone[:, ::4])


def test_one_position_gets_what_a_lane_does():
    points, terms = places(100, 64), terms_of(20)
    _, in_lanes = both_ways(points, 20)
    compiled = numba.njit(lambda *given: field_acceleration(*given))
    for function in (field_acceleration, compiled):
        found = [function(tuple(point), terms, 20, grid_of(terms, 20)) for point in points.T]
        assert ACCELERATION_UNIT_M_S2 * np.transpose(found) == pytest.approx(in_lanes, abs=2e-9)


def test_each_field_has_its_own_grid_and_a_low_degree_has_none():
    doubled = np.ascontiguousarray(term_table(*2 * gravity_field(None, 20), NEGLIGIBLE_M_S2))
    assert grid_of(doubled, 20)[1] == pytest.approx(2 * grid_of(terms_of(20), 20)[1], abs=1e-9)
    assert grid_of(terms_of(8), 8) is NO_GRID
