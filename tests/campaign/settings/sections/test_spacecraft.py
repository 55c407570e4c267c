"""Hardware as users type it in: throttle tables, refusals, dispersions and the examples."""

import re

import numpy as np
import pytest

import analysis
import campaign
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from campaign.warnings import effective_settings
from models.spacecraft.propulsion.throttle_table import throttle_table

HEADER = "power_kw,thrust_mn,specific_impulse_s\n"
ROWS = "2.7,167.5,1760\n6.3,395.5,1960\n"


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + ROWS).encode(),
        (HEADER + "6.3,395.5,1960\n0,0,0\n2.7,167.5,1760\n\n").encode("utf-16"),
        b"\xef\xbb\xbfLevel;Thrust_mN;Power_kW;Specific_Impulse_s\r\n"
        b"TL1;167,5;2,7;1760\r\nTL2;395,5;6,3;1960\r\n",
    ],
)
def test_a_table_is_read_as_a_spreadsheet_saves_it(tmp_path, content):
    (path := tmp_path / "levels.csv").write_bytes(content)
    assert np.array_equal(throttle_table(path), throttle_table("aeps")[:2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Discharge power (kW),Thrust (mN),Isp (s)\n" + ROWS, "no column power_kw"),
        ("Power (kW),Thrust,Isp (s)\n" + ROWS, "no column thrust_mn"),
        (HEADER + ROWS + "8,480,-1\n", "-1 for specific_impulse_s"),
        (HEADER + ROWS + "8,,2300\n", "line 4"),
        ("power_kw,thrust_mn\n2.7,167.5\n", "no column specific_impulse_s"),
        (HEADER, "levels.csv"),
    ],
)
def test_a_bad_table_is_refused(refused, tmp_path, text, cause):
    (tmp_path / "levels.csv").write_text(text)
    line = refused("check", "paper-nominal", "--set", "thrusters.table=levels.csv")
    assert "thrusters.table" in line
    assert cause in line


def test_a_table_in_watts_is_doubted(tmp_path):
    (path := tmp_path / "levels.csv").write_text(HEADER + "2700,167.5,1760\n")
    found = campaign.check("paper-nominal", overrides={"thrusters.table": path})["warnings"]
    assert any("units are kW" in sentence for sentence in found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("spacecraft = {specific_impulse_s = 2800, exhaust_velocity_km_s = 30}", "both are given"),
        ("spacecraft.thrust_n = 1\nthrusters.table = 'aeps'", "both are given"),
        ("spacecraft.specific_impulse_s = 2800\nthrusters.table = 'aeps'", "both are given"),
        ("wheels = {max_speed_rpm = 6000, max_speed_deg_s = 9000}", "both are given"),
        ("wheels = {max_momentum_n_m_s = 100, spin_inertia_kg_m2 = 1}", "both are given"),
        ("wheels = {max_torque_n_m = 1, max_acceleration_deg_s2 = 9}", "both are given"),
        ("reaction_control.thrust_n = 1", "without reaction_control.arm_m"),
        ("thrusters.count = {uniform = [1, 3]}", "whole number"),
        ("safe_modes.model = 'weibull'", "imken"),
        # In May the Sun is 1.013 au away, so this array gives 3.61 kW.
        ("thrusters.table = 'aeps'\npower = {array_kw = 3.7, bus_kw = 1}", "leaves 2.6"),
    ],
)
def test_impossible_hardware_is_refused(refused, tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(f"base = 'paper-defaults'\n{text}")
    assert cause in refused("check", "mine.toml")


def test_inertia_factors_may_not_make_an_impossible_body(refused):
    plate = ("check", "paper", "--set", "spacecraft.inertia_kg_m2=[7e4, 7e4, 1.4e5]", "--set")
    line = refused(*plate, "errors.inertia_z_factor={ normal = [1, 0.03] }")
    assert re.search(r"errors.inertia_z_factor = 1.0\d+ in case \d+: no rigid body", line)
    assert "no rigid body" in refused(*plate, "errors.inertia_x_factor=0.99")
    thicker = {"errors.inertia_z_factor": {"uniform": [0.9, 1]}}
    thicker["spacecraft.inertia_kg_m2"] = [7e4, 7e4, 1.4e5]
    assert campaign.check("paper", overrides=thicker)["warnings"] == []


def test_the_thrust_at_departure_follows_the_seasons():
    epochs = {"departure.epoch": {"sweep": ["2028-01-04", "2028-07-04"]}, "power.bus_kw": 1.5}
    plan = Plan(load_settings("tug", epochs, cases=1))
    engine = plan.settings.thrusters.at_departure(effective_settings(plan))
    assert engine.thrust_n == pytest.approx([2 * 0.6303, 2 * 0.5457])
    assert engine.exhaust_velocity_km_s == pytest.approx(9.80665e-3 * np.array([2897, 2595]))


def test_safe_modes_change_no_other_draw():
    plain, safe = (
        Plan(load_settings("operational", changes, cases=5)).cases()
        for changes in ({}, {"safe_modes.model": "imken"})
    )
    assert np.array_equal(plain.state, safe.state)
    assert np.array_equal(plain.noise_seed, safe.noise_seed)


def test_dispersed_hardware_is_stored_and_replayed(client, tmp_path):
    changes = {
        "max_days": 1,
        "guidance.law": "perilune",
        "power.array_kw": {"uniform": [10, 30]},
        "thrusters.count": {"choice": [2, 3]},
        "thrusters.failure_days": {"uniform": [0, 1]},
        "wheels.max_momentum_n_m_s": {"uniform": [50, 100]},
        "reaction_control.arm_m": {"uniform": [1, 2]},
    }
    store = tmp_path / "tug.zarr"
    flown = campaign.run("tug", store, cases=4, overrides=changes, client=client)
    again = campaign.replay(store, 3, tmp_path / "again.zarr")
    for name in ("propellant_kg", "reaction_control_propellant_kg", "safe_mode_count"):
        assert again[name].item() == flown[name].sel(case=3)
    history = analysis.history(again)
    assert history.engine_off_reason.flag_meanings.startswith("thrusting no_thruster")
    assert {"power_kw", "throttle_level", "thrusters_lit"} <= set(history)
