"""The array's power follows the true attitude, and the body keeps the array on the Sun."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from models.flight.outcome import Outcome
from models.mission.sequence import fly

AU_KM = 149_597_870.7
TUG = {
    "spacecraft": {"mass_kg": 5000, "inertia_kg_m2": np.diag([1.4e4, 1.8e4, 2e4])},
    "wheels": {"spin_inertia_kg_m2": 0.16, "max_speed_deg_s": 36000, "max_acceleration_deg_s2": 72},
    "thrusters": {"table": "aeps", "count": 2},
    "power": {"array_kw": 28, "bus_kw": 1},
    "max_days": 0.5,
}
TIMES = np.arange(0, 43000, 30.0)
PACING = pytest.mark.parametrize("pacing", [True, False])


def flight_of(batch, sun_km, settings, axis=(0, 1, 0)):
    """Its history, with the cosine and the sunlight that follow from the quaternions and SPICE."""
    cases = batch(TUG | {"power.array_axis": axis} | settings, times_s=TIMES)
    flight = fly(cases)
    history = {name: values[0] for name, values in flight.history.items()}
    to_sun = sun_km(cases) - history["position_km"]
    distance = np.linalg.norm(to_sun, axis=1)
    turned = Rotation.from_quat(history["quaternion"], scalar_first=True).apply(axis)
    history["cosine"] = np.sqrt(1 - (np.sum(turned * to_sun, axis=1) / distance) ** 2)
    history["sunlight"] = (AU_KM / distance) ** 2
    history["thrust_n"] = np.linalg.norm(history["actual_thrust_n"], axis=1)
    return flight, history


@pytest.mark.parametrize("axis", [(0, 1, 0), (0, 0.6, 0.8), (1, 0, 0)])
def test_the_stored_quaternions_give_the_stored_power(batch, sun_km, in_orbit, axis):
    settings = in_orbit(2100, raan=30) | {"attitude.initial": "uniform", "guidance.pacing": True}
    flight, history = flight_of(batch, sun_km, settings | {"environment.eclipses": True}, axis)
    assert history["cosine"].min() < 0.95
    assert history["array_cosine"] == pytest.approx(history["cosine"], abs=1e-7)
    output = 28 * history["sunlight"] * history["cosine"] * (1 - history["in_shadow"])
    assert history["power_kw"] == pytest.approx(output, abs=1e-5)
    mean = np.average(history["cosine"], weights=history["thrust_n"])
    assert flight.results["mean_array_cosine"] == pytest.approx(mean, abs=3e-3)
    if axis[0]:  # No roll can help this array, and the thrusters go short.
        assert {0, 2, 6} <= set(history["throttle_level"])


@PACING
@pytest.mark.parametrize("raan", [64, 66, 74, 90, 120, 154])  # The Sun is at a longitude of 64°.
def test_the_roll_keeps_the_array_on_the_sun_within_the_wheels_limits(
    batch, sun_km, in_orbit, raan, pacing
):
    flight, history = flight_of(
        batch, sun_km, in_orbit(2100, raan=raan) | {"guidance.pacing": pacing}
    )
    assert history["cosine"][0] == pytest.approx(1)
    assert history["cosine"].min() > 0.97
    assert flight.results["mean_array_cosine"] > 0.995
    assert flight.results["time_saturated_days"] == 0
    assert flight.results["mean_pointing_error_deg"] < 1


@PACING
def test_weak_wheels_point_the_thrust_first(batch, sun_km, in_orbit, pacing):
    settings = in_orbit(2100, raan=85) | {"guidance.pacing": pacing, "wheels.max_speed_deg_s": 4500}
    flight, history = flight_of(batch, sun_km, settings)
    assert np.abs(history["wheel_speed_deg_s"][TIMES > 3600]).max() < 4500
    assert flight.results["mean_pointing_error_deg"] < 2
    assert flight.results["mean_array_cosine"] > 0.92  # With no roll at all, it is cos 21° = 0.93.


@PACING
@pytest.mark.parametrize(
    "stop",
    [
        {"outage.duration_days": 1},
        {"thrusters": {"table": "aeps", "count": 1, "failure_days": 0}},
        {"thrusters": {"table": "aeps", "duty_cycle": 1e-4}},
    ],
    ids=["outage", "no thruster", "rest"],
)
def test_with_the_engine_off_the_body_turns_the_array_to_the_sun_and_stays(
    batch, sun_km, in_orbit, stop, pacing
):
    settings = in_orbit(2100) | stop | {"attitude.initial": [1, 0, 0, 0], "guidance.pacing": pacing}
    _, history = flight_of(batch, sun_km, settings)
    assert history["cosine"][0] < 0.5
    assert history["cosine"][TIMES > 2000] == pytest.approx(1, abs=1e-4)
    assert np.abs(history["body_rate_deg_s"][TIMES > 4000]).max() < 1e-4


def test_a_safe_mode_keeps_the_array_on_the_sun_and_the_battery_full(flown, in_orbit):
    settings = TUG | in_orbit(9000) | {"max_days": 8, "safe_modes.model": "imken"}
    settings |= {"power.bus_kw": 22, "battery.capacity_kwh": 50, "guidance.pacing": True}
    flights = flown(
        settings | {"environment.gravity_gradient": True},
        cases=32,
        times_s=np.arange(0, 8 * 86400, 3600),
    )
    is_safe = flights.history["engine_off_reason"] == 2
    assert is_safe.sum() > 20
    assert flights.history["array_cosine"][is_safe].min() > 0.999
    assert (flights.outcome == Outcome.TIMEOUT).all()


def test_the_body_is_back_on_the_thrust_direction_when_a_rest_ends(batch, sun_km, in_orbit):
    cycle = {"table": "aeps", "count": 2, "duty_cycle": 0.3, "cycle_days": 0.3}
    settings = in_orbit(2100) | {"thrusters": cycle, "guidance.pacing": True}
    _, history = flight_of(batch, sun_km, settings)
    restart = np.searchsorted(TIMES, 0.3 * 86400 + 1)
    wanted, given = (history[f"{kind}_thrust_n"][restart] for kind in ("commanded", "actual"))
    assert given == pytest.approx(wanted, abs=0.02)
