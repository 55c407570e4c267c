"""A throttle table and orientation kernels, as `check` and `run` meet them."""

import pytest

import campaign

ION = "1.5,60,2950\n2.0,80,3100\n2.2,74,3650\n2.5,100,3250\n2.9,97,3850\n3.2,136,3150\n"


def test_the_level_of_most_thrust_is_flown_and_the_others_are_named(tmp_path):
    (path := tmp_path / "ion.csv").write_text("power_kw,thrust_mn,specific_impulse_s\n" + ION)
    settings = {
        "model": "point-mass",
        "max_days": 0.1,
        "spacecraft": {"mass_kg": 1000},
        "guidance": {"law": "perilune"},
        "power": {"array_kw": 2.36},
        "thrusters": {"table": path},
        "environment": {"eclipses": False},
    }
    (warning,) = [each for each in campaign.check(settings)["warnings"] if "never used" in each]
    assert "2 of 6 levels" in warning
    assert "74 mN at 2.2 kW, 97 mN at 2.9 kW" in warning
    burnt_kg = campaign.run(settings, tmp_path / "store").propellant_kg.item()
    assert burnt_kg == pytest.approx(0.080 / (3100 * 9.80665) * 8640)


def test_check_refuses_kernels_that_end_during_the_flights_and_run_leaves_nothing(
    shared_data, refused, tmp_path
):
    names = ("moon_pa_de421_1900-2050.bpc", "moon_080317.tf", "pck00011.tpc")
    kernels = [str(shared_data / "moon" / name) for name in names]
    state = "{epoch = 2050-12-01, position_km = [5000, 0, 0], velocity_km_s = [0, 0.7, 0.7]}"
    changes = [
        *("--set", f"environment.orientation_kernels={kernels}"),
        *("--set", "environment.gravity_degree=2", "--set", f"departure.state={state}"),
        *("--set", "departure.orbit=state", "--set", "departure.epoch=2050-12-01"),
    ]
    for command in (["check", "paper-nominal"], ["run", "paper-nominal", "--out", "a.zarr"]):
        line = refused(*command, *changes)
        assert "orientation_kernels: they do not give MOON_PA from 2050-11-30 to 2051" in line
    assert not list(tmp_path.iterdir())
