"""Least propellant in a given time, and its front."""

import numpy as np
import pytest
import xarray as xr

import analysis
import campaign


def in_days(days):
    return {"optimization.objective": "propellant", "optimization.time_of_flight_days": days}


@pytest.fixture(scope="module")
def in_52_days(paper_guess, client, tmp_path_factory):
    out = tmp_path_factory.mktemp("propellant") / "store"
    return campaign.optimize(paper_guess, out, client, overrides=in_days(52))


def test_the_papers_transfer_in_52_days_beats_burns_about_periapsis(in_52_days, reaches):
    """A fitted arc of thrust on every revolution takes 1.305 km/s."""
    assert in_52_days.time_of_flight_days.values.tolist() == [52]
    assert in_52_days.residual < 1e-8
    assert in_52_days.delta_v_km_s <= 1.30
    reaches(in_52_days, 7.3545, (1837.4, 0, 90))


def test_the_engine_is_on_just_where_the_switching_function_is_negative(in_52_days):
    history = analysis.history(in_52_days).isel(solution=0).load()
    throttle, switching = history.throttle.values, history.switching_function.values
    assert set(throttle) == {0, 1}
    is_clear = abs(switching) > 1e-7
    np.testing.assert_array_equal(throttle[is_clear] == 1, switching[is_clear] < 0)
    assert abs(switching[np.flatnonzero(np.diff(throttle))]).max() < 1e-5


def test_the_front_falls_from_the_least_time_on_any_workers(short_transfer, client, tmp_path):
    quickest = campaign.optimize(short_transfer, tmp_path / "quickest", client).isel(solution=0)
    days = (float(quickest.time_of_flight_days) * np.array([0.9, 1.002, 1.2, 1.5])).round(4)
    overrides = in_days(days.tolist())
    front = campaign.optimize(short_transfer, tmp_path / "front", client, overrides=overrides)
    np.testing.assert_array_equal(front.time_of_flight_days, days[:0:-1])
    shares = (front.propellant_kg / quickest.propellant_kg).values
    assert shares[0] < shares[1] < shares[2] < 1
    assert shares[2] > 0.95
    (warning,) = analysis.summary(front)["warnings"]
    assert f"the least time found is {quickest.time_of_flight_days:.4f} d" in warning
    page = analysis.report(tmp_path / "front", tmp_path / "front.html").read_text()
    assert "Propellant against time" in page

    alone = campaign.optimize(short_transfer, tmp_path / "alone", overrides=overrides, workers=1)
    xr.testing.assert_identical(alone, front)


def test_times_just_over_the_least_are_solved_though_their_coasts_are_short(client, tmp_path):
    quickest = {
        "initial_costate": [0.03094454, -0.13819405, 0.60313412, -1, -0.07915838, 0.36838198],
        "initial_time_of_flight_days": 34.3407,
    }
    source = {"departure": {"orbit": "state"}, "optimization": quickest}
    front = campaign.optimize(source, tmp_path / "store", client, overrides=in_days([34.5, 35]))
    assert front.time_of_flight_days.values.tolist() == [35, 34.5]
    assert front.residual.max() < 1e-8
    assert 1.45 < front.delta_v_km_s[0] < front.delta_v_km_s[1] < 1.4912


def test_a_time_below_the_least_is_refused_with_the_least(paper_guess, client, tmp_path):
    with pytest.raises(campaign.InputError, match=r"the least time found is 36\.238\d d"):
        campaign.optimize(paper_guess, tmp_path / "store", client, overrides=in_days(30))
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (["objective=propellant"], "needs time_of_flight_days"),
        (["time_of_flight_days=52"], 'is for objective = "propellant"'),
        (["objective=propellant", "time_of_flight_days=[40, -1]"], "time_of_flight_days"),
        (["objective=propellant", "time_of_flight_days=2000"], "the limit is 1,200"),
    ],
)
def test_an_objective_and_its_times_must_agree(refused, settings, named):
    assert named in refused("optimize", "paper", *(f"--set=optimization.{s}" for s in settings))
