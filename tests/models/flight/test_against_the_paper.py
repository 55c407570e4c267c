"""Pozzi, Pontani, Beolchi and Fantino's results, and an independent implementation's."""

import numpy as np
import pytest

from models.flight.outcome import Outcome


@pytest.mark.parametrize(
    ("epoch", "outage", "days", "mass_ratio", "raan_deg"),
    [
        ("2025-05-25T14:06:08Z", (0, 0), 38.319, 0.947651, -28.397),
        ("2025-05-25T14:06:08Z", (9, 4), 42.381, 0.947558, -28.407),
        ("2025-05-27T14:06:08Z", (7, 1), 39.838, 0.946925, 22.750),
    ],
)
@pytest.mark.parametrize("period_s", [60, 15])
def test_point_mass_flights_match_an_independent_implementation(
    flown, epoch, outage, days, mass_ratio, raan_deg, period_s
):
    flight = flown(
        {
            "model": "point-mass",
            "departure.epoch": epoch,
            "outage": {"start_days": outage[0], "duration_days": outage[1]},
            "guidance.period_s": period_s,
        }
    )
    assert flight.outcome == Outcome.ARRIVED
    assert flight.results["time_of_flight_days"] == pytest.approx(days, abs=0.05)
    assert flight.results["final_mass_ratio"] == pytest.approx(mass_ratio, abs=2e-5)
    assert flight.results["final_raan_deg"] == pytest.approx(raan_deg, abs=0.01)


def test_elements_on_the_way_match_an_independent_implementation(flown):
    history = flown({"model": "point-mass"}, times_s=np.array([10, 20, 30]) * 86400).history
    assert history["semilatus_rectum_km"][0] == pytest.approx([20883.54, 6084.10, 2799.94], abs=0.1)
    assert history["eccentricity"][0] == pytest.approx([0.110297, 0.036244, 0.015795], abs=1e-5)
    assert history["inclination_deg"][0] == pytest.approx([101.2355, 93.1732, 90.0148], abs=1e-3)


def test_the_nominal_flight_matches_the_paper_and_does_not_depend_on_the_periods(flown):
    nominal = flown()
    halved = flown({"guidance.period_s": 30, "attitude.period_s": 5})
    assert nominal.outcome == halved.outcome == Outcome.ARRIVED
    assert 38.3 < nominal.results["time_of_flight_days"] < 39.3
    mass_ratio = nominal.results["final_mass_ratio"]
    assert mass_ratio == pytest.approx(0.9475, abs=3e-4)
    assert halved.results["final_mass_ratio"] == pytest.approx(mass_ratio, abs=1e-4)
