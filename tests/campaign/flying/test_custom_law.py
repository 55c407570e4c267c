"""A user's own law, as the how-to page shows it."""

import re
from pathlib import Path

import numpy as np
import pytest

import campaign
from campaign.flying.batch import make_batch
from campaign.sampling.plan import Plan
from models.environment.ephemeris import earth_state_j2000
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mechanics.frames import j2000_to_mci
from models.mission.sequence import fly

PAGE = Path(__file__).parents[3] / "docs" / "how-to" / "own-law.md"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)


@pytest.fixture
def law(tmp_path):
    def settings(source, **gains):
        (tmp_path / "law.py").write_text(source)
        custom = {"file": tmp_path / "law.py", "gains": gains}
        return {
            "guidance.law": "custom",
            "guidance.custom": custom,
            "model": "point-mass",
            "max_days": 3,
        }

    return settings


def test_the_how_to_pages_example_runs_on_workers(tmp_path, client):
    (tmp_path / "spiral.py").write_text(blocks("python")[0])
    (tmp_path / "spiral.toml").write_text(blocks("toml")[0])
    flights = campaign.run(tmp_path / "spiral.toml", tmp_path / "spiral.zarr", client=client)
    assert list(flights.outcome.values) == [Outcome.ARRIVED] * 2
    assert list(flights.guidance_custom_gains_damping.values) == [5, 6]
    assert len(set(flights.time_of_flight_days.values)) == 2


def test_the_papers_law_written_as_a_users_flies_the_same(flights_of, law):
    source = """
from math import cos, sin, sqrt, tan
def steer(s, k):
    unit = 4902.8 / 1737.4**2
    p, e, v = s.semilatus_rectum_km / 1737.4, s.eccentricity, s.true_anomaly_rad
    eta, tilt = 1 + e * cos(v), tan(s.inclination_rad / 2)
    psi = p - s.target_semilatus_rectum_km / 1737.4, e * e - s.target_eccentricity**2
    plane = (tilt**2 - tan(s.target_inclination_rad / 2) ** 2) * (1 + tilt**2) * tilt
    b = (
        2 * k.two * sqrt(p) * e * sin(v) * psi[1],
        2 * sqrt(p) / eta * (k.one * p * psi[0] + k.two * psi[1] * (eta**2 + e**2 - 1)),
        k.three * sqrt(p) / eta * cos(s.argument_of_latitude_rad) * plane,
    )
    a = s.perturbation_km_s2
    return -unit * b[0] - a[0], -unit * b[1] - a[1], -unit * b[2] - a[2]
"""
    own = flights_of(law(source, one=0.0338, two=813.373, three=1.286)).results
    built_in = flights_of({"model": "point-mass", "max_days": 3}).results
    assert own["final_position_km"] == pytest.approx(built_in["final_position_km"], abs=1e-6)


def test_a_law_sees_the_earth_where_spice_has_it(batch_of, law):
    cases = batch_of(
        law("def steer(s, gains):\n    return s.earth_position_km\n"), times_s=[86_400]
    )
    thrust = fly(cases).history["commanded_thrust_n"][0, 0]
    earth = j2000_to_mci(earth_state_j2000(cases.departure_et + 86_400)[0, :3])
    # The ephemeris's cubics are good to metres.
    assert thrust == pytest.approx(7.3545 * earth / np.linalg.norm(earth), abs=1e-6)


def test_a_law_that_raises_ends_that_case_alone(flights_of, law):
    source = "def steer(s, gains):\n    return 0, -1 / gains.size, 0\n"
    flights = flights_of(law(source, size={"sweep": [1, 0, 2]}))
    assert np.array_equal(flights.outcome == Outcome.ERROR, [False, True, False])


COUNTER = """
from typing import NamedTuple
class Memory(NamedTuple):
    calls: int = 100
    time_s: float = -1.0
def update(s, gains, memory):
    if s.time_s > gains.fails_s or s.time_s <= memory.time_s:
        raise ValueError
    return Memory(memory.calls + 1, s.time_s)
def steer(s, gains, memory):
    return 0.0, -1e-3 * memory.calls * s.max_acceleration_km_s2, 0.0
"""


@pytest.mark.parametrize("model", ["point-mass", "6dof"])
def test_memory_is_updated_once_an_interval_in_each_case_and_never_for_a_sample(
    flights_of, law, model
):
    settings = law(COUNTER, fails_s={"sweep": [1e9, 700]})
    settings |= {"model": model, "max_days": {"uniform": [0.01, 0.02]}}
    times_s = np.arange(1, 600, 7.0)
    flights = flights_of(settings, cases=10, times_s=times_s)
    assert list(flights.outcome) == [Outcome.TIMEOUT, Outcome.ERROR] * 10
    calls = 1e3 * np.linalg.norm(flights.history["commanded_thrust_n"], axis=-1) / 7.3545
    assert calls == pytest.approx(np.tile(101 + times_s // 60, (20, 1)))


def test_the_how_to_pages_law_with_memory_uses_it(flights_of, law):
    flights = flights_of(law(blocks("python")[1], damping=5, integral={"sweep": [0, 1]}))
    assert (flights.outcome == Outcome.TIMEOUT).all()
    plain = flights_of(law(blocks("python")[0], damping=5)).results["final_position_km"][0]
    apart_km = np.linalg.norm(flights.results["final_position_km"] - plain, axis=1)
    assert apart_km[0] < 1e-6 < 1 < apart_km[1]


@pytest.mark.parametrize("block", [0, 1], ids=["plain", "with memory"])
def test_a_users_law_gives_the_same_bits_in_any_batch(law, block):
    source = blocks("python")[block].replace("@numba.njit", "@numba.njit(fastmath=True)")
    settings = law(source, damping={"uniform": [4, 6]}, integral=1)
    plan = Plan(campaign.load_settings("paper-nominal", settings, cases=16))
    together = fly(make_batch(plan.settings, plan.cases())).results["final_position_km"]
    alone = [fly(make_batch(plan.settings, plan.cases(case, case + 1))) for case in range(16)]
    assert np.array_equal(together, [each.results["final_position_km"][0] for each in alone])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import numpy\ndef steer(s, g):\n    return 0.0, numpy.random.normal(), 0.0", "draws"),
        ("import random\ndef steer(s, g):\n    return 0.0, random.random(), 0.0", "draws random"),
        ("def steer(:", "does not run: SyntaxError"),
        ("def guide(s, gains): ...", "has no function steer"),
        (
            "def steer(s, gains):\n    return 0.0, gains.missing, 0.0",
            "cannot compile steer.*missing",
        ),
        ("def steer(s, gains):\n    return 0.0, 1.0", "return three numbers"),
        ("def steer(s, gains, memory): ...", "takes a memory. Define Memory"),
        (
            COUNTER.replace("gains.fails_s", "1").replace(
                "Memory(memory.calls + 1, s.time_s)", "1"
            ),
            "cannot compile update.*return a Memory",
        ),
    ],
)
def test_a_bad_law_is_refused_in_one_line(flights_of, law, source, cause):
    with pytest.raises(InputError, match=f"^guidance.custom.*{cause}.*$"):
        flights_of(law(source))
