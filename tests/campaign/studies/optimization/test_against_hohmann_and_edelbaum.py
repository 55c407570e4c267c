"""Transfers between circles, whose cost the textbooks bound.

No transfer costs less than Hohmann's two impulses, and Edelbaum's spiral is one way to fly it.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import analysis
import campaign
from campaign.sampling.departure import departure_orbit
from campaign.studies.optimization import methods, pareto_front, selection, store
from campaign.studies.optimization.problem import make_problem
from models.optimal import least_propellant

GM_KM3_S2 = 4902.8
THRUST_N = 15
TIDE = 1e-3
"""The share of the cost by which the Earth's pull may help or hinder, at these radii."""


def transfer(first_km, last_km, first_deg, last_deg, days):
    """The paper's mass and exhaust velocity, at 1 mm/s²."""
    speed, tilt = math.sqrt(GM_KM3_S2 / first_km), math.radians(first_deg)
    velocity = [0, speed * math.cos(tilt), speed * math.sin(tilt)]
    state = {"frame": "MCI", "position_km": [first_km, 0, 0], "velocity_km_s": velocity}
    return {
        "departure": {"state": state | {"epoch": "2026-03-01"}},
        "spacecraft": {"mass_kg": 15000, "thrust_n": THRUST_N, "exhaust_velocity_km_s": 30},
        "target": {"semilatus_rectum_km": last_km, "inclination_deg": last_deg},
        "optimization": {
            "objective": "propellant",
            "time_of_flight_days": days,
            "starts": 2,
            "history_step_s": 20,
        },
    }


def hohmann(first_km, last_km, turn_deg):
    """In km/s, with the best share of the turn at each impulse."""
    radii, turn = np.array([[first_km], [last_km]]), math.radians(turn_deg)
    circular, elliptic = (
        np.sqrt(GM_KM3_S2 / radii),
        np.sqrt(GM_KM3_S2 * (2 / radii - 1 / radii.mean())),
    )
    turns = turn * np.linspace([0, 1], [1, 0], 1001).T
    return np.abs(circular - elliptic * np.exp(1j * turns)).sum(axis=0).min()


def edelbaum(first_km, last_km, turn_deg):
    first, last = np.sqrt(GM_KM3_S2 / np.array([first_km, last_km]))
    return abs(first - last * np.exp(0.5j * math.pi * math.radians(turn_deg)))


@pytest.mark.parametrize(
    ("first_km", "last_km", "first_deg", "last_deg", "days"),
    [
        (3000, 2500, 90, 90, [2, 4]),
        (2500, 3000, 0, 0, [2]),
        (3000, 2500, 90, 87, [4]),
        (2500, 3000, 3, 0, [2]),
    ],
)
def test_the_cost_lies_between_hohmanns_and_edelbaums(
    first_km, last_km, first_deg, last_deg, days, client, reaches, tmp_path
):
    source = transfer(first_km, last_km, first_deg, last_deg, days)
    found = campaign.optimize(source, tmp_path / "store", client)
    least, most = (cost(first_km, last_km, last_deg - first_deg) for cost in (hohmann, edelbaum))
    assert sorted(found.time_of_flight_days.values) == days
    assert ((1 - TIDE) * least < found.delta_v_km_s).all()
    assert (found.delta_v_km_s < (1 + TIDE) * most).all()
    assert set(analysis.history(found).throttle.isel(solution=0).dropna("time_days").values) == {
        0,
        1,
    }
    reaches(found, THRUST_N, (last_km, 0, last_deg))

    # Edelbaum holds his yaw through each half revolution, and spirals through very many.
    spiral_days = -15000 * 30e3 / THRUST_N * math.expm1(-most / 30) / 86400
    assert 0.96 * spiral_days < found.attrs["least_time_days"] < 1.01 * spiral_days
    notes = found.attrs["notes"]
    assert "pulled by a point Moon" in notes
    assert all(words in notes for words in ("Left out", "harmonics", "from MCI's", "eclipses"))


def test_a_strong_engine_with_time_to_spare_burns_as_hohmann_does(client, tmp_path):
    source, strong = transfer(3000, 2500, 90, 90, 0.185), {"spacecraft.thrust_n": 50 * THRUST_N}
    found = campaign.optimize(source, tmp_path / "store", client, overrides=strong)
    assert found.delta_v_km_s.item() == pytest.approx(hohmann(3000, 2500, 0), rel=TIDE)


def test_switches_that_cannot_be_settled_leave_a_part_throttle_and_a_warning(monkeypatch):
    monkeypatch.setattr(least_propellant, "_SHARP_ENOUGH", 0.0)
    monkeypatch.setattr(least_propellant, "_SHARPEST", 1e-3)
    monkeypatch.setattr(pareto_front, "time_continuation", lambda *_: [])
    settings = campaign.load_settings(transfer(3000, 2500, 90, 90, [2]))
    orbit = departure_orbit(settings)
    problem = make_problem(settings, orbit)

    def here(work, _):
        return [task() for task in work]

    tasks = SimpleNamespace(run=here, complete=here, interruption=None)
    search = methods.by_continuation(problem, settings, tasks)
    quickest, _ = selection.select(settings, orbit, search, tasks)
    found, (warning,) = pareto_front.pareto_front(problem, settings, orbit, quickest, tasks)
    assert "part throttle" in warning
    best = store.solutions_dataset(problem, found, 15000)
    assert best.delta_v_km_s.item() == pytest.approx(edelbaum(3000, 2500, 0), rel=TIDE)
    throttle = store.history_dataset(problem, found, 20).throttle
    assert ((throttle > 0.1) & (throttle < 0.9)).any()
    burnt_kg = throttle.integrate("time_days").item() * 86400 * THRUST_N / 30e3
    assert burnt_kg == pytest.approx(best.propellant_kg.item(), rel=1e-5)
