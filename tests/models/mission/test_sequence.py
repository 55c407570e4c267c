"""A case flies the phases of its mission in turn, and carries everything from one to the next."""

from dataclasses import replace

import numpy as np
import pytest

from models.flight.outcome import Outcome
from models.mission.phase import Phase
from models.mission.sequence import fly

TIMES = np.arange(0, 4 * 86400, 600.0)
DESCENT = {
    "guidance.law": "perilune",
    "target.semimajor_axis_tolerance_km": 2,
    "target.eccentricity_tolerance": 0.003,
    "target.inclination_tolerance_deg": 0.1,
    "navigation.position_sigma_km": 0.1,
    "max_days": 4,
}


def and_back(cases, law=None):
    target = {"target.semilatus_rectum_km": np.full(len(cases.state), 1900.0)}
    return replace(cases, phases=(Phase(), Phase(law, target)))


@pytest.mark.parametrize("model", ["point-mass", "6dof"])
@pytest.mark.parametrize("law", [None, "predictive"])
def test_a_second_phase_goes_on_from_where_the_first_arrived(batch, in_orbit, model, law):
    cases = batch(DESCENT | in_orbit(1900) | {"model": model}, cases=3, times_s=TIMES)
    down, both = fly(cases), fly(and_back(cases, law))
    assert (down.outcome == Outcome.ARRIVED).all()
    assert (both.outcome == Outcome.ARRIVED).all()
    assert both.results["final_semilatus_rectum_km"] == pytest.approx([1900] * 3, abs=3)
    # Each way costs the difference of the two circular speeds, and a little for the errors.
    one_way = np.sqrt(4902.8 / 1837.4) - np.sqrt(4902.8 / 1900)
    assert both.results["delta_v_km_s"] == pytest.approx([2 * one_way] * 3, rel=0.25)

    is_down = np.isfinite(down.history["mass_ratio"])
    for name, values in down.history.items():
        np.testing.assert_array_equal(both.history[name][is_down], values[is_down], name)
    is_flying = 86400 * both.results["time_of_flight_days"][:, None] > TIMES
    assert np.array_equal(np.isfinite(both.history["mass_ratio"]), is_flying)
    assert np.nanmax(np.diff(both.history["mass_ratio"])) <= 0


def test_a_case_that_misses_a_goal_flies_no_further(batch, in_orbit):
    cases = batch(DESCENT | in_orbit(1900) | {"spacecraft.propellant_kg": {"sweep": [5, 100]}})
    down, both = fly(cases), fly(and_back(cases))
    assert list(both.outcome) == [Outcome.OUT_OF_PROPELLANT, Outcome.ARRIVED]
    for name, values in down.results.items():
        np.testing.assert_array_equal(both.results[name][0], values[0], name)


@pytest.mark.parametrize(
    "key", ["spacecraft.thrust_n", "target.altitude", "guidance.q_law.periapsis_weight"]
)
def test_a_phase_drops_no_setting_in_silence(batch, key):
    with pytest.raises(ValueError, match=key):
        fly(replace(batch(), phases=(Phase(parameters={key: np.ones(1)}),)))
