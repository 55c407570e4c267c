"""A mass, a thrust and a specific impulse fly the real Moon, and `base` starts from a campaign."""

import json
import tomllib

import numpy as np
import pytest

import campaign
from campaign.examples import example_names
from campaign.settings import load_settings, stored_settings, to_document, to_toml

ENGINE = {"mass_kg": 8000, "thrust_n": 1.12, "specific_impulse_s": 1770}
OWN = {"spacecraft": ENGINE}
IN_2029 = {"departure.epoch": {"uniform": ["2029-01-01", "2030-01-01"]}}
BODY = {"spacecraft.inertia_kg_m2": [1.4e4, 1.8e4, 2e4], "wheels.max_momentum_n_m_s": 100}
LOW = {"epoch": "2030-01-01", "position_km": [1837.4, 0, 0], "velocity_km_s": [0, 0, 1.63351]}


def world(settings):
    target, environment = settings.target, settings.environment
    return (
        *(settings.model, settings.guidance.law, target.equator),
        *(environment.gravity_degree, environment.eclipses),
        target.semimajor_axis_tolerance_km,
        *(target.eccentricity_tolerance, target.inclination_tolerance_deg),
    )


REAL = ("point-mass", "predictive", "true", 20, True, 2, 0.003, 0.1)
PAPERS = ("6dof", "lyapunov", "mci", 0, False, None, None, None)


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (OWN, REAL),
        ({"spacecraft": {"mass_kg": 9, "thrust_n": 1e-3, "exhaust_velocity_km_s": 20}}, REAL),
        ({"spacecraft": {"mass_kg": 5000}, "thrusters": {"table": "aeps"}}, REAL),
        ({"SPACECRAFT": ENGINE | {"thrust_n": {"sweep": [1, 2]}}}, REAL),
        ({}, PAPERS),
        (OWN | {"base": "paper-defaults"}, PAPERS),
        (OWN | {"base": "paper-nominal"}, PAPERS),
        ({"base": "paper", "spacecraft": {"mass_kg": 9000}}, PAPERS),
    ],
)
def test_the_world_follows_from_whose_spacecraft_it_is(document, expected):
    settings = load_settings(document)
    assert world(settings) == expected
    stored = stored_settings(json.loads(json.dumps(to_document(settings))))
    for again in (settings, tomllib.loads(to_toml(settings)), stored):
        assert world(load_settings(again)) == expected
        assert load_settings(again).max_days == settings.max_days


def test_a_file_that_spells_out_ones_own_defaults_draws_no_warning():
    assert campaign.check(tomllib.loads(to_toml(load_settings(OWN))))["warnings"] == []


def test_what_the_file_states_is_kept():
    stated = {
        "guidance.law": "q-law",
        "environment.gravity_degree": 0,
        "environment.eclipses": False,
        "target.equator": "mci",
        "target.semilatus_rectum_tolerance_km": 5,
        "max_days": 70,
    }
    settings = load_settings(OWN, stated)
    assert world(settings) == ("point-mass", "q-law", "mci", 0, False, None, 0.003, 0.1)
    assert settings.max_days == 70


@pytest.mark.parametrize(
    ("document", "changes", "missing"),
    [
        ({"spacecraft": {"mass_kg": 800, "thrust_n": 1}}, {}, "spacecraft.specific_impulse_s is"),
        ({}, {"spacecraft.mass_kg": 800}, "spacecraft.thrust_n and spacecraft.specific_impulse_s"),
        ({"thrusters": {"table": "aeps"}}, {}, "spacecraft.mass_kg is"),
        (OWN, {"model": "6dof"}, "spacecraft.inertia_kg_m2 and wheels.max_momentum_n_m_s"),
        (OWN, {"wheels.max_torque_n_m": 1}, "spacecraft.inertia_kg_m2 and wheels"),
        (OWN, {"spacecraft.inertia_kg_m2": [9, 9, 9]}, "wheels.max_momentum_n_m_s is"),
        (OWN, {"environment.radiation_pressure": True}, "spacecraft.area_m2 is"),
    ],
)
def test_nothing_of_the_papers_spacecraft_is_mixed_into_ones_own(document, changes, missing):
    with pytest.raises(campaign.InputError, match=f"^{missing}.* missing: .*base"):
        load_settings(document, changes)


def test_an_inertia_and_wheels_fly_in_six_degrees_of_freedom():
    assert load_settings(OWN, BODY).model == "6dof"
    assert load_settings(OWN, BODY | {"model": "point-mass"}).model == "point-mass"


def test_a_case_table_may_give_the_spacecraft(tmp_path):
    (table := tmp_path / "cases.csv").write_text("spacecraft.thrust_n\n1.12\n0.4\n")
    rest = {"mass_kg": 8000, "specific_impulse_s": 1770}
    settings = load_settings({"case_table": table, "spacecraft": rest})
    assert world(settings) == REAL
    assert settings.max_days == load_settings(OWN, {"spacecraft.thrust_n": 0.4}).max_days
    with pytest.raises(campaign.InputError, match=r"spacecraft\.mass_kg and"):
        load_settings({"case_table": table})
    table.write_text("spacecraft.thrust_n\n7.3545\n6.9\n")
    assert world(load_settings({"case_table": table})) == PAPERS


@pytest.mark.parametrize(
    ("changes", "more_days"),
    [
        ({"spacecraft.thrust_n": {"uniform": [0.56, 2]}}, 130),
        ({"spacecraft.mass_kg": {"sweep": [8000, 16000]}}, 130),
        ({"thrusters.duty_cycle": 0.5}, 130),
        ({"thrusters.count": 2, "thrusters.failure_days": 3}, 130),
        ({"outages.long.start_days": 50, "outages.long.duration_days": 400}, 400),
    ],
)
def test_the_time_allowed_grows_with_whatever_slows_the_flight(changes, more_days):
    """The plain flight takes 130 days. Settings that are loaded again get their time anew."""
    plain = load_settings(OWN)
    assert load_settings(plain, changes).max_days >= plain.max_days + more_days


def test_no_default_moves_when_a_campaign_is_extended():
    drawn = {"spacecraft.thrust_n": {"normal": [1, 0.1]}, "target.altitude_km": {"normal": [70, 4]}}
    few, many = (to_document(load_settings(OWN, drawn, cases=n)) for n in (2, 5000))
    assert few | {"cases": 5000} == many


@pytest.mark.parametrize(
    ("changes", "degree"),
    [
        ({"target.altitude_km": 2000}, 8),
        ({"target.altitude_km": {"sweep": [50, 2000]}}, 40),
        ({"target.altitude_km": 2000, "departure.state": LOW}, 20),
        ({"target.altitude_km": 200, "departure.state": LOW, "departure.epoch": "2030-02-01"}, 50),
        ({"target.periapsis_altitude_km": 20, "target.apoapsis_altitude_km": 9000}, 42),
    ],
)
def test_the_gravity_degree_suits_the_lowest_orbit_and_the_time_there(changes, degree):
    assert load_settings(OWN, changes).environment.gravity_degree == degree


@pytest.mark.parametrize("engine", [ENGINE, ENGINE | {"mass_kg": 10_000, "thrust_n": 5}])
def test_three_numbers_arrive_over_the_moons_own_poles_with_no_warning(engine, tmp_path):
    flown = campaign.run(
        {"spacecraft": engine}, tmp_path / "own.zarr", cases=8, overrides=IN_2029, progress=False
    )
    assert json.loads(flown.attrs["warnings"]) == []
    assert (flown["outcome"] == 1).all()
    assert abs(flown["judged_inclination_deg"] - 90).max() <= 0.1
    assert abs(flown["final_inclination_deg"] - 90).max() > 0.5  # MCI's equator is 1.5° off.
    assert flown["time_in_shadow_days"].max() > 1
    assert flown["time_of_flight_days"].max() < 0.6 * load_settings({"spacecraft": engine}).max_days


@pytest.mark.parametrize("example", example_names())
def test_a_base_alone_is_that_campaign(example):
    assert to_document(load_settings({"base": example})) == to_document(load_settings(example))


def test_a_files_keys_replace_those_of_its_base_and_what_they_supersede():
    settings = load_settings(
        {
            "base": "tug",
            "Target": {"periapsis_altitude_km": 200, "apoapsis_altitude_km": 900},
            "errors": {"thrust_factor": {"uniform": [0.9, 1]}},
            "requirements": {"delivery": {"max": {"time_of_flight_days": 99}}},
            "departure": {"covariance": {"frame": "MCI", "matrix": [1, 1, 1, 0, 0, 0]}},
            "wheels": {},
        }
    )
    document, tug = to_document(settings), to_document(load_settings("tug"))
    assert "altitude_km" not in document["target"]
    assert document["errors"] == tug["errors"] | {"thrust_factor": {"uniform": [0.9, 1]}}
    assert document["wheels"] == tug["wheels"]
    limits = document["requirements"]["delivery"]["max"]
    assert limits == tug["requirements"]["delivery"]["max"] | {"time_of_flight_days": 99}


@pytest.mark.parametrize("base", ["paper-nominal", "paper"])
def test_a_state_replaces_the_whole_departure_orbit_of_a_base(base):
    departure = load_settings({"base": base, "departure": {"state": LOW}}).departure
    assert (departure.orbit, departure.state.position_km) == ("state", (1837.4, 0, 0))
    assert base == "paper" or departure.epoch == departure.state.epoch


def test_each_file_of_a_chain_names_files_from_its_own_folder(tmp_path, monkeypatch):
    (common := tmp_path / "common").mkdir()
    (common / "engine.csv").write_text("power_kw,thrust_mn,specific_impulse_s\n1,60,1800\n")
    (common / "engine.toml").write_text('thrusters.table = "engine.csv"')
    (common / "craft.toml").write_text('base = "engine.toml"\nspacecraft.mass_kg = 300\nseed = 1')
    (tmp_path / "mine.toml").write_text('base = "common/craft.toml"\nseed = 2')
    monkeypatch.chdir(common)
    settings = load_settings("../mine.toml")
    assert settings.thrusters.table.samefile(common / "engine.csv")
    assert (world(settings), settings.seed, settings.spacecraft.mass_kg) == (REAL, 2, 300)
    assert world(load_settings("craft.toml", ["base=paper-defaults"])) == PAPERS
    assert load_settings("craft.toml", ["base=paper-defaults"]).thrusters.table
    assert load_settings("craft.toml", ["base=cubesat"]).spacecraft.thrust_n == 1.1e-3


@pytest.mark.parametrize(
    ("base", "cause"),
    [
        ('"other.toml"', "is a base of itself"),
        ('"papre"', "neither a file nor an example"),
        ('["paper", "tug"]', "is not a campaign"),
    ],
)
def test_a_bad_base_is_refused(base, cause, refused, tmp_path):
    (tmp_path / "mine.toml").write_text(f"base = {base}")
    (tmp_path / "other.toml").write_text('base = "mine.toml"')
    line = refused("check", "mine.toml")
    assert line.startswith("mine.toml: base: ")
    assert cause in line


def test_wheels_have_less_inertia_than_the_spacecraft_that_holds_them():
    """The paper's pyramid adds 4/3 of a wheel's spin inertia about every axis."""
    most = 0.75 * np.min(BODY["spacecraft.inertia_kg_m2"])
    body = {"spacecraft.inertia_kg_m2": BODY["spacecraft.inertia_kg_m2"]}
    assert load_settings(OWN, body | {"wheels.spin_inertia_kg_m2": 0.99 * most}).model == "6dof"
    for wheels in (
        {"wheels.spin_inertia_kg_m2": 1.01 * most},
        {"wheels.spin_inertia_kg_m2": {"sweep": [1, 2 * most]}},
        {"wheels.max_momentum_n_m_s": 100, "wheels.max_speed_rpm": 0.01},
    ):
        with pytest.raises(campaign.InputError, match="more inertia than the whole spacecraft"):
            campaign.check(OWN, overrides=body | wheels)
