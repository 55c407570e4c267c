"""NASA's reference orbit for the Gateway."""

import numpy as np

from models.mechanics.frames import j2000_to_mci
from models.mechanics.time import utc_to_et
from models.trajectories.gateway import Gateway


def misses_km(flown, coasting, revolution, **environment):
    settings, rows = revolution
    flight = flown(
        settings | coasting | {"environment": environment}, times_s=rows[:, 0] - rows[0, 0]
    )
    return np.linalg.norm(flight.history["position_km"][0] - j2000_to_mci(rows[:, 1:4]), axis=1)


def test_the_built_in_orbit_stays_near_nasas_away_from_perilune(nasa):
    far = nasa[np.linalg.norm(nasa[:, 1:4], axis=1) > 50_000]
    misses = Gateway().states(far[:, 0])[:, :3] - j2000_to_mci(far[:, 1:4])
    assert np.linalg.norm(misses, axis=1).max() < 1500


def test_the_built_in_orbit_keeps_nasas_shape_from_2020_to_2035():
    et = np.linspace(*utc_to_et(["2020-01-01", "2035-12-31"]), 1500)
    states = Gateway().states(et)
    radius = np.linalg.norm(states[:, :3], axis=1)
    assert 3000 < radius.min() < 6000
    assert 70_000 < radius.max() < 73_000
    assert np.array_equal(Gateway().states(et[[700]]), states[[700]])


def test_a_coast_from_apolune_follows_nasas_for_three_days(flown, coasting, nasa_revolution):
    times = nasa_revolution[1][:, 0]
    misses = misses_km(flown, coasting, nasa_revolution)
    assert misses[times < times[0] + 3 * 86400].max() < 1


def test_harmonics_bring_a_coast_through_perilune_nearer_to_nasas(flown, coasting, nasa_revolution):
    point_mass = misses_km(flown, coasting, nasa_revolution)[-1]
    assert misses_km(flown, coasting, nasa_revolution, gravity_degree=8)[-1] < point_mass / 2
