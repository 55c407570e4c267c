"""A larger part is a heavier spacecraft, in the settings, in flight and in the store."""

import numpy as np
import pytest

import analysis
import campaign
from campaign.flying.batch import parameters
from campaign.sampling.plan import Plan
from campaign.settings import load_settings, to_toml
from campaign.studies.optimization.problem import central_values
from models.errors import InputError

PARTS = {
    "mass": {
        "fixed_kg": 3000,
        "array_kg_per_kw": 12,
        "battery_kg_per_kwh": 8,
        "tank_fraction": 0.08,
        "thruster_kg": 45,
        "wheel_kg_per_n_m_s": 0.1,
    }
}
# 27 kW, 14 kW h, 600 kg of propellant, two thrusters and four wheels of 100 N m s.
BY_HAND = 3000 + 12 * 27 + 8 * 14 + 1.08 * 600 + 45 * 2 + 0.1 * 100 * 4
TUG = {"base": "tug"} | PARTS
BARE = {
    "mass": {"fixed_kg": 900, "tank_fraction": 0.25},
    "spacecraft": {"propellant_kg": 80, "thrust_n": 1, "specific_impulse_s": 2000},
}


def masses(settings):
    plan = Plan(settings)
    return parameters(plan.settings, plan.cases())["spacecraft.mass_kg"]


@pytest.mark.parametrize("model", ["6dof", "point-mass"])
def test_the_mass_is_the_sum_by_hand_in_either_model(model, tmp_path):
    settings = load_settings(TUG, {"model": model})
    assert settings.spacecraft.mass_kg == pytest.approx(BY_HAND)
    (tmp_path / "again.toml").write_text(to_toml(settings))
    assert load_settings(tmp_path / "again.toml").spacecraft == settings.spacecraft


def test_a_part_that_varies_gives_each_case_its_own_mass(tmp_path):
    swept = load_settings(TUG, {"power.array_kw": {"sweep": [20, 30]}}, cases=1)
    assert swept.spacecraft.mass_kg is None
    assert masses(swept) == pytest.approx([BY_HAND - 84, BY_HAND + 36])
    drawn = load_settings(TUG, {"power.array_kw": {"normal": [28, 1]}})
    assert central_values(drawn)["spacecraft.mass_kg"] == pytest.approx(BY_HAND + 12)

    (tmp_path / "cases.csv").write_text("power.array_kw\n10\n20\n")
    tabled = load_settings(BARE, {"mass.array_kg_per_kw": 10, "case_table": tmp_path / "cases.csv"})
    assert tabled.spacecraft.mass_kg is None
    assert masses(tabled).tolist() == [1100, 1200]


def test_it_flies_as_that_mass_does_and_the_store_has_it(tmp_path):
    short = {"max_days": 0.5, "spacecraft.propellant_kg": {"sweep": [80, 160]}}
    flown = campaign.run(BARE, tmp_path / "parts", overrides=short)
    assert flown.initial_mass_kg.values.tolist() == [1000, 1100]
    np.testing.assert_allclose(flown.propellant_left_kg + flown.propellant_kg, [80, 160])
    whole = {"max_days": 0.5, "spacecraft.mass_kg": 1000}
    plain = campaign.run(BARE, tmp_path / "whole", overrides=whole)
    assert "initial_mass_kg" not in plain
    np.testing.assert_array_equal(plain.final_position_km[0], flown.final_position_km[0])
    assert campaign.replay(flown, 1, tmp_path / "again").attrs["replay"] == "exact"
    assert (
        "1,000 to 1,100 kg at departure" in analysis.report(flown, tmp_path / "r.html").read_text()
    )


def test_a_state_coasts_under_sunlight_with_each_cases_mass(in_orbit):
    waiting = in_orbit(5000) | {
        "departure.epoch": "2025-05-27T00:00:00Z",
        "environment.radiation_pressure": True,
        "spacecraft.area_m2": 500,
    }
    parts = load_settings(BARE, waiting | {"mass.fixed_kg": {"sweep": [900, 1900]}})
    whole = load_settings(BARE, waiting | {"spacecraft.mass_kg": {"sweep": [1000, 2000]}})
    states = Plan(parts).cases().state
    assert np.abs(states[0] - states[1]).max() > 0.01
    np.testing.assert_array_equal(states, Plan(whole).cases().state)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"spacecraft": BARE["spacecraft"] | {"mass_kg": 1000}},
            "mass.fixed_kg is in place of spa",
        ),
        ({"spacecraft": {"thrust_n": 1, "specific_impulse_s": 2000}}, "propellant_kg is missing"),
        ({"mass": {"tank_fraction": 0.1}}, "without mass.fixed_kg"),
        ({"mass": {"fixed_kg": 900, "wheel_kg_per_n_m_s": 0.1}}, "needs wheels"),
        (
            {"phases": [{"name": "a", "target": {}, "drop_kg": 910}]},
            "fixed mass includes the cargo",
        ),
    ],
)
def test_a_mass_that_is_not_whole_or_is_given_twice_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(BARE | changes)


def test_a_part_that_only_weighs_is_not_said_to_have_no_effect():
    changes = {"mass.thruster_kg": 10, "thrusters.count": 2, "mass.array_kg_per_kw": 5}
    count, array = campaign.check(BARE, overrides=changes)["warnings"]
    assert count.startswith("thrusters.count only adds mass without")
    assert array == "mass.array_kg_per_kw has no effect without power.array_kw."
