"""The starts, hours and propellant of the hardest-worked thruster, against the histories."""

import numpy as np
import pytest

TIMES = np.arange(2.5, 2 * 86400, 5)


def test_they_agree_with_a_count_over_shadows_rests_and_a_failure(flown, in_orbit):
    thrusters = {"count": 3, "failure_days": 1, "duty_cycle": 0.8, "cycle_days": 0.4}
    settings = in_orbit(2500) | {"model": "point-mass", "max_days": 2, "thrusters": thrusters}
    flight = flown(
        settings | {"environment.eclipses": True, "spacecraft.thrust_n": 3}, times_s=TIMES
    )
    lit, results = flight.history["thrusters_lit"][0], flight.results
    assert results["thruster_starts"] == (np.diff(lit > 0, prepend=False) & (lit > 0)).sum() > 12
    assert results["thruster_hours"] == pytest.approx((lit > 0).sum() * 5 / 3600, rel=3e-3)
    assert results["thruster_propellant_kg"] == pytest.approx(results["thruster_hours"] * 0.12)


def test_a_later_thruster_counts_if_it_starts_more_often(flown, in_orbit):
    """A skewed array gives too little for the second thruster twice in each revolution."""
    settings = in_orbit(2500) | {"max_days": 2, "thrusters.count": 2, "spacecraft.thrust_n": 2}
    power = {"array_kw": 2.3, "engine_kw": 2, "array_axis": (0.6, 0.8, 0)}
    flight = flown(settings | {"power": power, "guidance.pacing": True}, times_s=TIMES[::4])
    thrust_n = np.linalg.norm(flight.history["actual_thrust_n"][0], axis=1)
    assert set(thrust_n.round(9)) == {1, 2}
    assert (
        flight.results["thruster_starts"]
        == (np.diff(1 * (thrust_n > 1.5), prepend=0) > 0).sum()
        > 9
    )
    assert flight.results["thruster_hours"] == pytest.approx(48)
    assert flight.results["thruster_propellant_kg"] == pytest.approx(48 * 0.12)
