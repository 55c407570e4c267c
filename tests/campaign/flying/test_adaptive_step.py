"""The adaptive step against a far finer one. `benchmarks/steps.py` compares whole descents."""

import json

import numpy as np
import pytest
import zarr

import campaign
from campaign.settings import load_settings
from models.flight.outcome import Outcome
from models.mission.accounts import Accounts

CRAFT = {"mass_kg": 1000, "thrust_n": 0.2, "specific_impulse_s": 1800}
YEAR = {"uniform": ["2029-01-01T00:00:00Z", "2030-01-01T00:00:00Z"]}
FIXED, FINE = {"guidance.period_s": 60}, {"guidance.period_s": 5}
ELLIPSE = {
    "periapsis_altitude_km": 500,
    "apoapsis_altitude_km": 10_000,
    "argument_of_periapsis_deg": 90,
    "inclination_deg": 57,
}


def leaving(orbit, **more):
    elements = orbit and {"elements": orbit | {"raan_deg": {"uniform": [0, 360]}}}
    return {"seed": 1, "spacecraft": CRAFT, "departure": {"epoch": YEAR, **elements}, **more}


def coast(orbit, days, **more):
    return leaving(orbit, phases=[{"name": "stay", "days": days}], **more)


def spiral(**more):
    """It needs no plan, so it is not chaotic."""
    return leaving({"altitude_km": 1500}, **{"max_days": 3, "target": {"altitude_km": 100}} | more)


@pytest.fixture(scope="module")
def errors(flights_of):
    """The largest difference in each result from a step of 5 s, with this step and a fixed one."""

    def compare(settings, outcome, cases=8):
        flown = [flights_of(step, example=settings, cases=cases) for step in ({}, FIXED, FINE)]
        assert all((each.outcome == outcome).all() for each in flown)
        *coarse, fine = (each.results for each in flown)
        adaptive, fixed = ({k: np.abs(one[k] - fine[k]).max() for k in fine} for one in coarse)
        assert not np.array_equal(*(each["final_position_km"] for each in coarse))
        return adaptive, fixed

    return compare


@pytest.mark.parametrize(
    ("changes", "is_adaptive"),
    [
        ({}, True),
        (FIXED, False),
        ({"guidance.period_s": {"sweep": [30, 60]}}, False),
        (FIXED | {"guidance.adaptive_step": True}, True),
        ({"base": "paper-defaults"}, False),
        ({"guidance.law": "q-law"}, False),
    ],
)
def test_it_is_the_default_for_ones_own_point_mass_unless_a_period_is_given(changes, is_adaptive):
    assert load_settings(spiral(), changes).guidance.adaptive_step == is_adaptive


@pytest.mark.parametrize(
    ("settings", "length_s"),
    [
        (coast({"altitude_km": 10_000}, 0.125), 600),
        (coast({"altitude_km": 100}, 0.125), 60),
        (leaving({}, max_days=0.125), 600),
        (leaving({}, max_days=0.125, guidance={"approach_time_s": 240}), 240),
        (leaving({}, max_days=0.125, guidance={"law": "q-law", "adaptive_step": True}), 60),
    ],
)
def test_the_step_follows_the_orbit_and_the_law(flights_of, monkeypatch, settings, length_s):
    seen, close = [], Accounts.close_phase

    def note(accounts, flights, cases):
        seen.extend(flights["interval"]["length_s"])
        close(accounts, flights, cases)

    monkeypatch.setattr(Accounts, "close_phase", note)
    flights_of(example=settings, cases=64)
    assert 0.7 * length_s < max(seen) <= length_s  # These are the last, which the end cuts.


@pytest.mark.parametrize(
    ("orbit", "days", "error_km"),
    [
        ({"altitude_km": 3000}, 10, 0.02),
        ({"altitude_km": 1000, "inclination_deg": 179.5}, 10, 0.1),
        (ELLIPSE, 10, 0.2),
        ({}, 7, 0.05),
    ],
)
def test_a_coast_ends_in_the_same_place_after_the_same_shadows(errors, orbit, days, error_km):
    adaptive, fixed = errors(coast(orbit, days), Outcome.ARRIVED)
    assert adaptive["final_position_km"] < fixed["final_position_km"] + error_km
    assert adaptive["longest_eclipse_s"] < fixed["longest_eclipse_s"] + 0.2
    assert adaptive["time_in_shadow_days"] < 1.2 * fixed["time_in_shadow_days"] + 1e-5
    assert adaptive["longest_blackout_s"] < 1
    assert adaptive["min_altitude_km"] < 0.1


def test_the_earths_shadow_is_found_as_exactly(errors):
    eclipse = coast({"altitude_km": 8000}, 1)
    eclipse["departure"]["epoch"] = "2029-06-25T15:00:00Z"
    adaptive, fixed = errors(eclipse, Outcome.ARRIVED)
    assert adaptive["longest_eclipse_s"] < fixed["longest_eclipse_s"] + 0.1


def test_the_engine_stops_for_shadows_restarts_and_its_battery_as_exactly(errors):
    hardware = {
        "thrusters": {"restart_delay_s": 700, "duty_cycle": 0.8, "cycle_days": 1},
        "power": {"array_kw": 5, "bus_kw": 1, "engine_kw": 3.5},
        "battery": {"capacity_kwh": 3, "max_charge_kw": 1},
    }
    adaptive, fixed = errors(spiral(**hardware), Outcome.TIMEOUT)
    for name in ("delta_v_km_s", "time_in_shadow_days", "min_battery_charge", "thruster_starts"):
        assert adaptive[name] <= 1.2 * fixed[name] + 1e-6, name


@pytest.mark.parametrize(
    ("settings", "outcome"),
    [
        (spiral(spacecraft=CRAFT | {"propellant_kg": 1}), Outcome.OUT_OF_PROPELLANT),
        (
            coast(
                ELLIPSE
                | {
                    "periapsis_altitude_km": 40,
                    "inclination_deg": 90,
                    "argument_of_periapsis_deg": 40,
                },
                30,
            ),
            Outcome.IMPACT,
        ),
        (
            spiral(power={"array_kw": 0.5, "bus_kw": 1}, battery={"capacity_kwh": 9}),
            Outcome.OUT_OF_POWER,
        ),
    ],
)
def test_a_flight_ends_at_the_time_at_which_it_would_with_a_fixed_step(errors, settings, outcome):
    adaptive, fixed = errors(settings, outcome)
    assert adaptive["time_of_flight_days"] < fixed["time_of_flight_days"] + 1 / 86400


def test_the_brief_stops_of_the_engine_are_counted(flights_of):
    """A step that ignores the swing of the thrust misses 3 % of these starts."""
    settings = leaving({}, spacecraft=CRAFT | {"thrust_n": 0.5})
    adaptive, fixed = (
        flights_of(step, example=settings, cases=64).results["thruster_starts"].mean()
        for step in ({}, FIXED)
    )
    assert fixed > 50
    assert adaptive == pytest.approx(fixed, rel=0.01)


def test_an_arrival_is_noticed_within_a_period(flights_of):
    target = {"altitude_km": 1400, "semimajor_axis_tolerance_km": 50, "eccentricity_tolerance": 0.1}
    settings = spiral(target=target | {"inclination_tolerance_deg": 5})
    adaptive, fixed = (flights_of(step, example=settings, cases=8) for step in ({}, FIXED))
    assert (adaptive.outcome == Outcome.ARRIVED).all()
    days = fixed.results["time_of_flight_days"]
    assert adaptive.results["time_of_flight_days"] == pytest.approx(days, abs=61 / 86400)


def test_a_result_of_ones_own_is_still_taken_every_period(flights_of, tmp_path):
    (file := tmp_path / "mine.py").write_text("def dark(s): return s.in_shadow")
    own = {"results.dark": {"file": str(file), "reduce": "integral_days"}}
    (tmp_path / "odd.py").write_text("def odd(s): return round(s.time_s / 60) % 2")
    own["results.odd"] = {"file": str(tmp_path / "odd.py"), "reduce": "mean"}
    plain, adaptive, fixed = (
        flights_of(changes, example=spiral(), cases=5).results for changes in ({}, own, own | FIXED)
    )
    assert adaptive["odd"] == pytest.approx(0.5, abs=1e-8)
    assert adaptive["dark"] == pytest.approx(fixed["dark"], abs=121 / 86400)
    assert np.array_equal(adaptive["final_position_km"], plain["final_position_km"])


def test_a_case_does_not_depend_on_its_neighbours_or_on_its_history(flights_of):
    settings = leaving({}, max_days=20)
    many = flights_of(example=settings, cases=11).results
    few = flights_of(example=settings, cases=2, times_s=np.arange(0, 1e6, 1234.5)).results
    for name, values in few.items():
        np.testing.assert_array_equal(values, many[name][:2], name)


def test_a_store_that_was_begun_with_a_fixed_step_goes_on_with_it(tmp_path):
    settings, fixed = spiral(max_days=0.5), {"guidance.adaptive_step": False}
    campaign.run(load_settings(settings, fixed), old := tmp_path / "old.zarr", cases=2)
    root = zarr.open_group(old)
    begun = json.loads(root.attrs["settings"])
    del begun["guidance"]["adaptive_step"]
    root.attrs["settings"] = json.dumps(begun)
    whole = campaign.run(load_settings(settings, fixed), tmp_path / "whole.zarr", cases=4)
    extended = campaign.run(settings, old, cases=4)
    assert np.array_equal(extended["final_position_km"], whole["final_position_km"])
