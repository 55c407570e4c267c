"""The grid of heights against the published heights of named places."""

import numpy as np
import pytest

from models.environment.terrain import (
    CEILING_REACH,
    ceiling_km,
    height_km,
    latitude_and_longitude,
    lola_heights,
    lola_terrain,
)
from models.mechanics.constants import HIGHEST_GROUND_KM

# Degrees north and east, and km over the mean sphere.
PLAINS = {
    "Apollo 11": (0.6735, 23.4731, -1.928),
    "Apollo 14": (-3.6442, -17.4788, -1.064),
    "Apollo 15": (26.1334, 3.6285, -1.923),
    "Apollo 17": (20.1911, 30.7723, -2.626),
    "Chang'e 3": (44.1214, -19.5116, -2.640),
    "Chang'e 4": (-45.4446, 177.5991, -5.935),
    # These two, like Odysseus below, are as the team of LRO's camera announced them.
    "Chang'e 5": (43.0576, -51.9161, -2.570),
    "Chang'e 6": (-41.6385, -153.9852, -5.256),
}
EXTREMES = {
    "the highest ground, by Engel'gardt": (5.4125, -158.6335, 10.786),
    "the lowest, in Antoniadi": (-70.36, -172.41, -9.12),
}


def height_at(latitude_deg, longitude_deg):
    return height_km(lola_heights(), *np.radians([latitude_deg, longitude_deg]))


@pytest.mark.parametrize("name", PLAINS)
def test_a_landing_site_is_within_30_m(name):
    *place, height = PLAINS[name]
    assert height_at(*place) == pytest.approx(height, abs=0.03)


def test_odysseus_is_within_what_its_slope_of_12_degrees_climbs_in_half_a_cell():
    assert height_at(-80.13, 1.44) == pytest.approx(2.579, abs=1.9 * np.tan(np.radians(12)))


@pytest.mark.parametrize("name", EXTREMES)
def test_a_cell_of_4_km_blunts_a_peak_or_a_pit_by_under_500_m(name):
    *place, height = EXTREMES[name]
    assert 0 < abs(height) - np.sign(height) * height_at(*place) < 0.5


def test_no_ground_is_above_the_height_from_which_it_is_ignored():
    assert lola_heights().max() < HIGHEST_GROUND_KM


@pytest.mark.parametrize("latitude", [-90, -12.3, 90])
def test_the_grid_has_no_seam(latitude):
    assert height_at(latitude, -180) == pytest.approx(height_at(latitude, 180), abs=1e-6)


def test_no_ground_within_reach_of_a_place_is_over_its_ceiling():
    random, terrain = np.random.default_rng(0), lola_terrain()
    near_poles = random.normal(size=(3000, 3)) * (0.04, 0.04, 1)
    rooms = []
    for centre in (*random.normal(size=(6000, 3)), *near_poles):
        centre, aside = centre / np.linalg.norm(centre), np.cross(centre, random.normal(size=3))
        place = centre + np.tan(CEILING_REACH) * aside / np.linalg.norm(aside)
        ceiling = ceiling_km(terrain.ceilings, *latitude_and_longitude(centre))
        rooms.append(ceiling - height_km(terrain.heights, *latitude_and_longitude(place)))
    assert min(rooms) >= 0
    assert np.median(rooms) < 4
