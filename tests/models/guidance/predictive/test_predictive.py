"""The predictive law arrives with its defaults. `benchmarks/guidance.py` flies hundreds of each."""

import numpy as np
import pytest

from models.flight.outcome import Outcome
from models.mechanics.constants import HIGHEST_GROUND_KM

LAW = {"guidance.law": "predictive"}
IN_2028 = {"departure.epoch": {"uniform": ["2028-01-01T00:00:00Z", "2029-01-01T00:00:00Z"]}}
POINT_MASS = (
    LAW
    | IN_2028
    | {
        "model": "point-mass",
        "departure.orbit": "gateway",
        "target.semimajor_axis_tolerance_km": 2,
        "target.eccentricity_tolerance": 0.003,
        "target.inclination_tolerance_deg": 0.1,
        "max_days": 200,
    }
)


def final_orbit(flights):
    """From the final position and velocity alone: a, e, and i, node and periapsis in degrees."""
    r, v = flights.results["final_position_km"], flights.results["final_velocity_km_s"]
    radius, h = np.linalg.norm(r, axis=1), np.cross(r, v)
    apse = np.cross(v, h) / 4902.8 - r / radius[:, None]
    normal = h / np.linalg.norm(h, axis=1, keepdims=True)
    node = np.cross([0, 0, 1], normal)
    periapsis = np.arctan2((np.cross(node, apse) * normal).sum(1), (node * apse).sum(1))
    angles = np.degrees([np.arccos(normal[:, 2]), np.arctan2(node[:, 1], node[:, 0]), periapsis])
    return 1 / (2 / radius - (v * v).sum(1) / 4902.8), np.linalg.norm(apse, axis=1), *angles


@pytest.mark.parametrize(
    ("acceleration", "most_km_s"), [(4e-5, 1.65), (1e-4, 1.65), (7e-4, 1.65), (4e-3, 1.5)]
)
def test_weak_and_strong_engines_arrive_on_little_propellant(flown, acceleration, most_km_s):
    engine = {"spacecraft.thrust_n": 15_000 * acceleration, "max_days": 700}
    flights = flown(POINT_MASS | engine, cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    assert flights.results["delta_v_km_s"].mean() < most_km_s


@pytest.mark.parametrize(
    ("target", "wanted"),
    [
        (
            {"semilatus_rectum_km": 6540 * (1 - 0.6**2), "eccentricity": 0.6}
            | {"inclination_deg": 56, "raan_deg": -100, "argument_of_periapsis_deg": 90},
            (6540, 0.6, 56, -100, 90),
        ),
        ({"raan_deg": 75}, (1837.4, 0, 90, 75)),
        *(({"inclination_deg": i}, (1837.4, 0, i)) for i in (0, 27, 170)),
    ],
)
def test_targets_are_reached_in_shape_plane_and_angles(flown, target, wanted):
    flights = flown(POINT_MASS | {f"target.{key}": value for key, value in target.items()}, cases=8)
    assert (flights.outcome == Outcome.ARRIVED).all()
    tolerances = (2, 0.003, 0.1, 1, 1)
    for found, value, tolerance in zip(final_orbit(flights), wanted, tolerances, strict=False):
        assert np.abs(found - value).max() <= tolerance * (1 + 1e-6)


def test_three_wheels_do_not_stay_on_the_side_where_thrust_is_wanted_only_in_shadow(
    flown, in_orbit
):
    """Turning the plane by a degree takes 45 m/s: two days of thrust on one side of the plane."""
    settings = {
        "model": "6dof",
        "departure.epoch": {"uniform": ["2025-05-25T14:06:08Z", "2025-05-25T16:06:08Z"]},
        "environment.eclipses": True,
        "wheels.failure_days": 0,
        "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
        "attitude.initial": "uniform",
        "max_days": 4,
    }
    flights = flown(
        POINT_MASS | settings | in_orbit(1837.4, i=89) | {"departure.orbit": "state"}, cases=24
    )
    assert (flights.outcome == Outcome.ARRIVED).all()


@pytest.mark.parametrize(
    ("start", "target", "acceleration"),
    [
        ({"p_km": 1837.4}, (500, 10_000, 90), 2.6e-4),
        ({"p_km": 1837.4}, (200, 1000, 90), 2.6e-4),
        ({"p_km": 1837.4, "i": 60}, (878.6, 8726.6, 56), 2.6e-4),
        ({"p_km": 1808, "e": 0.012, "i": 73}, (150, 760, 90), 8e-5),
        ({"p_km": 5170, "e": 0.29, "i": 23}, (50, 10_600, 21), 1.9e-3),
        ({"p_km": 1990, "e": 0.11, "i": 43}, (320, 10_400, 93), 1.8e-3),
    ],
)
def test_it_reaches_a_more_eccentric_orbit_and_stays_off_the_ground(
    flown, in_orbit, apsides, start, target, acceleration
):
    settings = apsides(*target[:2]) | {
        "target.inclination_deg": target[2],
        "departure.orbit": "state",
        "departure.epoch": "2025-05-25T14:06:08Z",
        "spacecraft.thrust_n": 15_000 * acceleration,
        "environment.gravity_degree": 12,
        "environment.eclipses": True,
    }
    flight = flown(POINT_MASS | in_orbit(**start) | settings)
    assert flight.outcome == Outcome.ARRIVED
    assert flight.results["min_altitude_km"] > HIGHEST_GROUND_KM


def test_a_weak_engine_does_not_let_the_tide_stretch_a_wide_orbit_into_the_ground(flown, apsides):
    target = apsides(100, 3000)
    flights = flown(POINT_MASS | target | {"spacecraft.thrust_n": 0.6, "max_days": 600}, cases=4)
    assert (flights.outcome == Outcome.ARRIVED).all()


def test_it_knows_nothing_of_an_outage_before_it_starts(flown):
    times = np.arange(12) * 43_200.0
    calm, hit = (
        flown(POINT_MASS | outage | {"max_days": 6}, cases=2, times_s=times).history["position_km"]
        for outage in ({}, {"outage.start_days": 4, "outage.duration_days": 1})
    )
    np.testing.assert_array_equal(calm[:, :9], hit[:, :9])
    assert (calm[:, 9:] != hit[:, 9:]).all()
