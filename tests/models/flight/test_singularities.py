"""Flights pass the singularities of the equinoctial elements, as Cartesian ones by SciPy do."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from models.environment import ephemeris
from models.flight.outcome import ESCAPE_RADIUS_KM, Outcome
from models.mechanics.frames import j2000_to_mci
from models.mechanics.time import utc_to_et

EPOCH = "2025-05-25T14:06:08"


def coasted_by_scipy(state, times):
    knots = np.arange(-3600, times[-1] + 7200, 1800.0)
    et = utc_to_et(np.datetime64(EPOCH)) + knots
    positions = [j2000_to_mci(ephemeris.state_j2000(body, et)[:, :3]) for body in (399, 10)]
    bodies = CubicSpline(knots, np.stack(positions, axis=1))

    def pull(offset):
        return offset / (offset @ offset) ** 1.5

    def rates(time, y):
        pairs = zip((3.986e5, 1.3271e11), bodies(time), strict=True)
        tides = sum(gm * (pull(body - y[:3]) - pull(body)) for gm, body in pairs)
        return np.concatenate([y[3:], tides - 4902.8 * pull(y[:3])])

    return solve_ivp(rates, times[[0, -1]], state, "DOP853", times, rtol=1e-12, atol=1e-12).y[:3].T


@pytest.mark.parametrize(
    "state",
    [
        (5000, 0, 0, 0, -0.99, 0),  # At 180 degrees.
        (5000, 0, 0, 0, -0.99, 1e-6),
        (30_000, 0, 50_000, 0.03, 1e-4, 0.05),  # Almost straight up.
        *((30_000, 0, 50_000, 0.03 + side * 0.01, 0, 0.05) for side in (-1, 1)),
    ],
)
def test_a_coast_through_a_singularity_is_scipys(flown, coasting, state):
    times = np.linspace(0, 80_000, 41)
    given = {"epoch": f"{EPOCH}Z", "frame": "MCI", "position_km": state[:3]}
    settings = {"departure.state": given | {"velocity_km_s": state[3:]}, "max_days": 1}
    flight = flown(coasting | settings, times_s=times)
    assert flight.outcome == Outcome.TIMEOUT
    error_km = np.abs(flight.history["position_km"][0] - coasted_by_scipy(state, times))
    # A few millimetres a second are added to an orbit with no angular momentum.
    assert error_km.max() < 1


def test_a_law_that_takes_the_angular_momentum_through_zero_ends_physically(flown):
    settings = {
        "model": "point-mass",
        "departure.orbit": "gateway",
        "departure.epoch": {"uniform": ["2028-01-01T00:00:00Z", "2029-01-01T00:00:00Z"]},
        "guidance.law": "q-law",
        "target.inclination_deg": 27,
        "spacecraft.thrust_n": {"uniform": [1, 8]},
        "environment.gravity_degree": 4,
        "target.elements": "mean",
        "max_days": 40,
    }
    flights = flown(settings, cases=128)
    assert (flights.outcome != Outcome.ERROR).all()
    # An impact is found within a step of 60 s, in which nothing near the Moon falls 150 km.
    has_hit, lowest_km = flights.outcome == Outcome.IMPACT, flights.results["min_altitude_km"]
    last_km = np.linalg.norm(flights.results["final_position_km"], axis=1) - 1737.4
    assert ((lowest_km <= 0) == has_hit).all()
    assert ((lowest_km > -150) & (lowest_km <= last_km + 1e-6)).all()
    assert ((last_km + 1737.4 > ESCAPE_RADIUS_KM) == (flights.outcome == Outcome.ESCAPE)).all()
