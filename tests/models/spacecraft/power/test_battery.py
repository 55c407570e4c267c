"""The battery, against sums by hand and against Basilisk."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from models.flight.outcome import Outcome
from models.mission.sequence import fly
from models.spacecraft.modes import Off

PYTHON = os.environ.get("PERILUNE_PEERS_PYTHON")
SCRIPT = Path(__file__).parents[4] / "benchmarks" / "peers" / "basilisk_power.py"
AU_KM = 149_597_870.7
POWERED = {"environment.eclipses": True, "power": {"array_kw": 2, "bus_kw": 1}}
LOW = {"p_km": 1850, "raan": 60, "anomaly": -40}


@pytest.mark.parametrize("max_charge_kw", [0.7, np.nan])
@pytest.mark.parametrize(
    ("epoch", "orbit", "longest_h"),
    [
        ("2025-05-25T14:06:08Z", LOW, 0.7),
        ("2025-09-07T10:00:00Z", {"p_km": 4000, "raan": 75}, 4),  # A total lunar eclipse.
    ],
)
def test_the_charge_agrees_with_a_sum_by_hand(
    batch, coasting, in_orbit, sun_km, epoch, orbit, longest_h, max_charge_kw
):
    settings = coasting | POWERED | in_orbit(**orbit) | {"max_days": 0.9}
    settings["departure.state"]["epoch"] = settings["departure.epoch"] = epoch
    settings["battery"] = {
        "capacity_kwh": 1.5 * longest_h + 2 * (longest_h > 1),
        "max_charge_kw": max_charge_kw,
    }
    cases = batch(settings, times_s=np.arange(0, 0.9 * 86400, 2.0))
    flight = fly(cases)
    history = {name: values[0] for name, values in flight.history.items()}
    distance_km = np.linalg.norm(sun_km(cases) - history["position_km"], axis=1)
    output_kw = 2 * (AU_KM / distance_km) ** 2 * (1 - history["in_shadow"])
    charge = [1.0]
    for net_kw in np.fmin(output_kw[:-1] - 1, max_charge_kw):
        charge.append(min(charge[-1] + net_kw / 1800 / settings["battery"]["capacity_kwh"], 1))

    assert flight.results["longest_eclipse_s"] > 3600 * longest_h
    assert 0 < min(charge) < 0.5
    assert history["battery_charge"] == pytest.approx(charge, abs=2e-3)
    assert flight.results["min_battery_charge"] == pytest.approx(min(charge), abs=2e-3)


def test_an_empty_battery_ends_the_flight_at_that_time(flown, coasting, in_orbit):
    settings = coasting | POWERED | in_orbit(**LOW) | {"max_days": 0.1}
    times = np.arange(0, 8640, 0.5)
    flights = flown(settings | {"battery.capacity_kwh": {"sweep": [0.31, 1]}}, times_s=times)
    assert list(flights.outcome) == [Outcome.OUT_OF_POWER, Outcome.TIMEOUT]
    entry_s = times[flights.history["in_shadow"][1].argmax()]
    assert flights.results["time_of_flight_days"][0] * 86400 == pytest.approx(
        entry_s + 0.31 * 3600, abs=2
    )
    assert flights.results["min_battery_charge"][0] == 0


def test_a_battery_that_cannot_recharge_between_shadows_runs_down(flown, coasting, in_orbit):
    battery = {"capacity_kwh": 2, "max_charge_kw": {"sweep": [0.3, 0.8]}}
    flights = flown(coasting | POWERED | in_orbit(**LOW) | {"max_days": 1, "battery": battery})
    assert list(flights.outcome) == [Outcome.OUT_OF_POWER, Outcome.TIMEOUT]


@pytest.mark.parametrize(("max_charge_kw", "level"), [(2, 4), (np.nan, 0)])
def test_recharging_takes_its_power_from_the_thrusters(flown, in_orbit, max_charge_kw, level):
    settings = in_orbit(**LOW | {"p_km": 2000}) | {
        "model": "point-mass",
        "max_days": 0.2,
        "environment.eclipses": True,
        "thrusters.table": "aeps",
        "power": {"array_kw": 14.7, "bus_kw": 1},  # That leaves 13.3 kW.
        "battery": {"capacity_kwh": 5, "max_charge_kw": max_charge_kw},
    }
    flight = flown(settings, times_s=np.arange(5, 17000, 10))
    history = {name: values[0] for name, values in flight.history.items()}
    is_lit, charge = history["in_shadow"] == 0, history["battery_charge"]
    is_charging, is_full = is_lit & (charge < 0.95), is_lit & (np.roll(charge, 7) == 1)
    is_full &= np.roll(is_lit, 7) & (charge == 1)
    assert set(history["throttle_level"][is_charging]) == {level}
    assert set(history["throttle_level"][is_full]) == {6}
    thrust_n = np.linalg.norm(history["actual_thrust_n"], axis=1)
    assert thrust_n[is_charging] == pytest.approx(0.5457 * bool(level))
    assert set(history["engine_off_reason"][is_charging]) == {0 if level else Off.LOW_POWER}
    flows = (
        np.array([0, 0, 0, 0.4791 / 2321, 0.5457 / 2595, 0.6129 / 2826, 0.6303 / 2897]) / 9.80665
    )
    by_hand = 10 * flows[history["throttle_level"].astype(int)].sum() + 280 * flows[6]
    assert flight.results["propellant_kg"] == pytest.approx(by_hand, rel=0.03)


@pytest.mark.skipif(not PYTHON, reason="PERILUNE_PEERS_PYTHON is not set; see make test-peers")
def test_the_charge_agrees_with_basilisk_over_an_orbit(batch, in_orbit, sun_km):
    axis = [0.6, 0.8, 0.0]  # So skewed that the array's cosine tells.
    settings = POWERED | in_orbit(**LOW) | {"power.array_axis": axis, "battery.capacity_kwh": 2}
    cases = batch(settings | {"max_days": 0.13}, times_s=np.arange(0, 11000, 2.0))
    ours = {name: values[0] for name, values in fly(cases).history.items()}
    given = {
        "step_s": 2.0,
        "axis": axis,
        "array_w": 2e3,
        "bus_w": 1e3,
        "capacity_j": 7.2e6,
        "position_m": (1e3 * ours["position_km"]).tolist(),
        "sun_m": (1e3 * sun_km(cases)).tolist(),
        "quaternion": ours["quaternion"].tolist(),
    }
    done = subprocess.run([PYTHON, SCRIPT], input=json.dumps(given), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    theirs = np.array(json.loads(done.stdout))
    print(f"the charges differ by up to {np.abs(ours['battery_charge'] - theirs).max():.2g}")
    assert theirs.min() < 0.7
    assert ours["array_cosine"].min() < 0.9
    assert ours["battery_charge"] == pytest.approx(theirs, abs=5e-3)
