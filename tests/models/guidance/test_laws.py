"""Each law flies to its target, and descends what it says it descends."""

import numpy as np
import pytest

from models.flight.outcome import Outcome
from models.guidance import q_law
from models.guidance.gains import QLawGains
from models.guidance.lyapunov import lyapunov_gradient
from models.guidance.orbit import Orbit, Target
from models.mechanics.elements import (
    Classical,
    classical_from_equinoctial,
    equinoctial_from_cartesian,
    equinoctial_from_classical,
    geometry_of,
    position_of,
    velocity_of,
)
from models.mechanics.vectors import add_scaled, multiply

TARGET = Target(1.2, 0.1, np.cos(1.0), np.sin(1.0), 1e-3)
ORBITS = [Classical(2.0, 0.6, 1.3, 0.4, 0.7, 2.0), Classical(9.0, 0.3, 0.5, -2.0, 2.5, -1.0)]


def seen(elements):
    e, anomaly = elements.eccentricity, elements.true_anomaly
    at = geometry_of(equinoctial_from_classical(elements))
    pole = multiply(at.lvlh, (0.0, 0.0, 1.0))
    return Orbit(
        elements.p, at.root_p, e * np.cos(anomaly), e * np.sin(anomaly), at.inverse_eta, pole
    )


def velocity_gradient(function, elements):
    """Of a function of the classical elements, along the LVLH axes, by central differences."""
    x = equinoctial_from_classical(elements)
    at = geometry_of(x)

    def after(kick, axis):
        velocity = add_scaled(velocity_of(x, at), kick, axis)
        return function(
            classical_from_equinoctial(equinoctial_from_cartesian(position_of(x, at), velocity))
        )

    return [(after(1e-6, axis) - after(-1e-6, axis)) / 2e-6 for axis in at.lvlh]


@pytest.mark.parametrize("elements", ORBITS)
def test_the_papers_b_is_the_gradient_of_its_lyapunov_function(elements):
    gains = np.array([0.0338, 813.373, 1.286])

    def lyapunov(x):
        psi = [
            x.p - 1.2,
            x.eccentricity**2 - 0.01,
            np.tan(x.inclination / 2) ** 2 - np.tan(0.5) ** 2,
        ]
        return 0.5 * gains @ np.square(psi)

    found = lyapunov_gradient(seen(elements), TARGET, *gains)
    assert found == pytest.approx(velocity_gradient(lyapunov, elements), rel=1e-5)


@pytest.mark.parametrize("elements", ORBITS)
def test_the_q_law_follows_the_gradient_of_petropouloss_quotient(elements):
    def quotient(x):
        p, e, i, _, w, _ = x
        a, target_a = p / (1 - e**2), 1.2 / 0.99
        fastest_a = 2 * np.sqrt(a**3 * (1 + e) / (1 - e))
        fastest_i = np.sqrt(p) / (np.sqrt(1 - (e * np.sin(w)) ** 2) - e * abs(np.cos(w)))
        scaling = np.sqrt(1 + ((a - target_a) / (3 * target_a)) ** 4)
        total = (
            scaling * ((a - target_a) / fastest_a) ** 2 + 2 * ((e - 0.1) / (2 * np.sqrt(p))) ** 2
        )
        penalty = 4 * np.exp(5 * (1 - a * (1 - e) / 1.1))
        return (1 + penalty) * (total + 3 * ((i - 1) / fastest_i) ** 2)

    partials = q_law.q_partials(seen(elements), TARGET, QLawGains(2, 3, 4, 5, 1.1 * 1737.4, 0, 0))
    found = q_law.q_gradient(seen(elements), partials)
    assert found == pytest.approx(velocity_gradient(quotient, elements), rel=1e-6)


def test_coasting_makes_the_q_law_slower_and_thriftier(flown):
    settings = {"model": "point-mass", "guidance.law": "q-law", "max_days": 200}
    flights = flown(settings | {"guidance.q_law.relative_effectivity": {"sweep": [0, 0.3]}})
    assert (flights.outcome == Outcome.ARRIVED).all()
    assert np.diff(flights.results["time_of_flight_days"]) > 1
    assert np.diff(flights.results["propellant_kg"]) < -1


@pytest.mark.parametrize("law", ["lyapunov", "q-law", "perilune"])
@pytest.mark.parametrize(("p_km", "e", "i_deg"), [(2500, 0.1, 60), (2000, 0, 120), (6000, 0, 0)])
def test_every_law_reaches_other_targets(flown, in_orbit, law, p_km, e, i_deg):
    target = {"semilatus_rectum_km": p_km, "eccentricity": e, "inclination_deg": i_deg}
    target |= {"semilatus_rectum_tolerance_km": 2, "eccentricity_tolerance": 0.003}
    target |= {"inclination_tolerance_deg": 0.1 if i_deg else 3}
    settings = {"model": "point-mass", "guidance.law": law, "target": target, "max_days": 200}
    # From the Gateway the Q-law climbs to turn the plane by 90 degrees, and the Earth takes it.
    flight = flown(settings | ({} if i_deg else in_orbit(8000, e=0.2, i=20)))
    assert flight.outcome == Outcome.ARRIVED
    assert flight.results["final_semilatus_rectum_km"] == pytest.approx(p_km, abs=2)
    assert flight.results["final_eccentricity"] == pytest.approx(e, abs=0.003)
    assert flight.results["final_inclination_deg"] == pytest.approx(
        i_deg, abs=target["inclination_tolerance_deg"]
    )
