"""`perilune optimize`, on real workers."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import analysis
import campaign
from campaign.sampling.departure import departure_orbit
from campaign.studies.optimization.problem import DAY
from campaign.studies.optimization.selection import Found, of_shots, select
from campaign.studies.optimization.tasks import Tasks
from cluster.mapping import map_ordered
from models.flight.outcome import Outcome
from models.optimal.least_time import refine

FROM_STATE = {"departure.orbit": "state"}
QUICK = FROM_STATE | {"target.semilatus_rectum_km": 20_000, "optimization.starts": 8}
"""A transfer of a revolution or two."""
GUESS = (
    "--set=departure.orbit=state",
    "--set=optimization.initial_costate=[0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148]",
    "--set=optimization.initial_time_of_flight_days=36.2364",
)
AT_PAPER_EPOCH = "--set=departure.epoch=2025-05-25T14:06:08Z"


def test_the_papers_guess_converges_to_the_papers_optimum(paper_optimum):
    (best,) = (paper_optimum.isel(solution=row) for row in paper_optimum.solution.values)
    assert float(best.time_of_flight_days) == pytest.approx(36.236, abs=0.01)
    assert best.residual < 1e-8
    assert best.final_hamiltonian < 0
    # The rest are as the paper prints them.
    printed = [0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148]
    np.testing.assert_allclose(best.initial_costate, printed, atol=1e-3)
    assert float(best.final_mass_ratio) == pytest.approx(0.9488, abs=5e-5)
    assert best.departure_epoch.values == np.datetime64("2025-05-25T14:06:08")


def test_the_stored_thrust_flies_to_the_target_in_cartesian_coordinates(paper_optimum, reaches):
    reaches(paper_optimum, 7.3545, (1837.4, 0, 90))


def test_the_stored_angles_and_hamiltonian_match_the_rest_of_the_store(paper_optimum):
    history = analysis.history(paper_optimum).isel(solution=0)
    position, thrust = history.position_km.values, history.thrust_direction.values
    normal = np.cross(position, history.velocity_km_s.values)
    radial, normal = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (position, normal))
    alpha, beta = np.radians([history.thrust_alpha_deg, history.thrust_beta_deg])[..., None]
    in_plane = np.sin(alpha) * radial + np.cos(alpha) * np.cross(normal, radial)
    np.testing.assert_allclose(np.cos(beta) * in_plane + np.sin(beta) * normal, thrust, atol=1e-9)

    elements = CubicSpline(history.time_days * DAY, history.equinoctial_elements)
    product = (history.costate * elements(history.time_days * DAY, 1)).sum("element")
    np.testing.assert_allclose(history.hamiltonian, product, atol=1e-7)
    assert float(history.hamiltonian[-1]) == pytest.approx(paper_optimum.final_hamiltonian.item())


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_the_store_and_finds_it_described(paper_optimum):
    for group in (None, "history"):
        dataset = xr.open_zarr(paper_optimum.encoding["source"], group=group)
        for name in dataset.data_vars.keys() - {"departure_epoch"}:
            assert {"long_name", "units"} <= dataset[name].attrs.keys()


def test_the_search_beats_the_paper_by_two_days_with_no_guess(client, tmp_path):
    found = campaign.optimize(
        "paper", tmp_path / "store", client, overrides=FROM_STATE | {"optimization.starts": 16}
    )
    days = found.time_of_flight_days.values
    assert days[0] <= 34.21
    assert len(days) > 1
    assert np.all(np.diff(days) > 1e-4)
    assert np.all(found.residual < 1e-8)
    assert np.all(found.min_altitude_km > 0)
    assert abs(found.epoch_slope[0]) < 1e-5


@pytest.mark.parametrize("target", [(4000, 0.1, 60), (4000, 0, 0), (4000, 0.2, 0), (20_000, 0, 30)])
def test_eccentric_equatorial_and_higher_targets_are_reached(
    short_transfer, client, tmp_path, reaches, target
):
    keys = ("semilatus_rectum_km", "eccentricity", "inclination_deg")
    settings = short_transfer | {"target": dict(zip(keys, target, strict=True))}
    reaches(campaign.optimize(settings, tmp_path / "store", client), 30, target)


@pytest.mark.parametrize("angles", [(25,), (340, 100)])
def test_a_fixed_node_and_periapsis_are_reached(short_transfer, client, tmp_path, reaches, angles):
    keys = ("target.raan_deg", "target.argument_of_periapsis_deg")
    overrides = dict(zip(keys, angles, strict=False))
    found = campaign.optimize(short_transfer, tmp_path / "store", client, overrides=overrides)
    reaches(found, 30, (4000, 0.1, 45, *angles))


def test_a_weak_engine_beats_the_predictive_law_and_is_held_above_the_moon(client, tmp_path):
    """At 6e-5 m/s², the tide's quickest way from these departures leads through the Moon."""
    window = {"uniform": ["2028-03-06T12:00:00Z", "2028-03-07T00:00:00Z"]}
    weak = {"spacecraft.thrust_n": 0.9, "target.altitude_km": 1200, "departure.epoch": window}
    weak["base"] = "paper-defaults"
    # The fewest starts that follow three guided flights. Rounding decides each flight's path, and
    # the opening that follows one gets lost about one time in four.
    search = {"optimization.starts": 13, "optimization.history_step_s": 3600}
    with mock.patch("campaign.studies.optimization.methods._LONGEST_SHOT", 0):
        found = campaign.optimize({}, tmp_path / "store", client, overrides=weak | search)
    best = found.isel(solution=0)
    assert best.residual < 1e-8
    assert best.min_altitude_km > 50
    assert "a penalty holds the periapsis up" in analysis.summary(found)["warnings"][0]
    predictive = weak | {
        "model": "point-mass",
        "guidance.law": "predictive",
        "cases": 16,
        "max_days": 300,
        "target.semimajor_axis_tolerance_km": 2,
        "target.eccentricity_tolerance": 0.003,
        "target.inclination_tolerance_deg": 0.1,
    }
    guided = campaign.run({}, tmp_path / "guided", client, overrides=predictive)
    assert (guided.outcome == Outcome.ARRIVED).all()
    assert best.time_of_flight_days < guided.time_of_flight_days.min()


def test_an_interrupted_search_keeps_what_it_has_found(client, tmp_path, monkeypatch):
    def interrupted(client, function, items, **options):
        map_ordered(client, function, items[:4], **options)
        raise KeyboardInterrupt

    monkeypatch.setattr("campaign.studies.optimization.tasks.map_ordered", interrupted)
    with pytest.raises(KeyboardInterrupt, match="What was found so far"):
        campaign.optimize("paper", tmp_path / "store", client, overrides=QUICK)
    kept = analysis.summary(tmp_path / "store")
    assert kept["solutions"]
    assert "interrupted while searching, after 4 of 8 tasks" in kept["warnings"][0]


def test_one_worker_and_two_give_the_same_store(client, tmp_path):
    two = campaign.optimize("paper", tmp_path / "two", client, overrides=QUICK)
    one = campaign.optimize("paper", tmp_path / "one", overrides=QUICK, workers=1)
    xr.testing.assert_identical(one, two)
    xr.testing.assert_identical(analysis.history(one), analysis.history(two))


@pytest.mark.parametrize(
    ("first", "last", "edge"),
    [("13:00:00", "14:06:08", "14:06:08"), ("14:06:08", "17:00:00", None)],
)
def test_the_epoch_moves_to_a_minimum_or_the_edge(paper_guess, client, tmp_path, first, last, edge):
    overrides = {
        "departure.epoch": {"uniform": [f"2025-05-25T{first}Z", f"2025-05-25T{last}Z"]},
        "optimization.initial_epoch": "2025-05-25T14:06:08Z",
    }
    found = campaign.optimize(paper_guess, tmp_path / "store", client, overrides=overrides)
    assert "not stationary" not in found.notes
    if edge:
        assert found.departure_epoch.values[0] == np.datetime64(f"2025-05-25T{edge}")
        assert found.epoch_slope < -1e-3
    else:
        assert found.departure_epoch.values[0] > np.datetime64("2025-05-25T14:06:30")
        assert abs(found.epoch_slope) < 1e-5


def test_an_extremal_that_passes_below_the_surface_is_rejected(paper_guess, paper_problem, client):
    settings = campaign.load_settings(paper_guess)
    sunken = replace(paper_problem, target=paper_problem.target._replace(p=0.99))
    costate = np.array(settings.optimization.initial_costate)
    iterate = refine(sunken, sunken.window.et[0], costate, 37.5 * DAY)
    found, tasks = Found(of_shots(sunken, [iterate]), ""), Tasks(client, settings.cluster)
    with pytest.raises(campaign.RunError, match="below the Moon's surface"):
        select(settings, departure_orbit(settings), found, tasks)


def test_the_swarm_method_reaches_what_the_default_does_on_a_short_transfer(client, tmp_path):
    default = campaign.optimize({}, tmp_path / "default", client, overrides=QUICK)
    overrides = QUICK | {
        "optimization.method": "pso",
        "optimization.generations": 150,
        "optimization.time_of_flight_bounds_days": [8, 10],
    }
    found = campaign.optimize({}, tmp_path / "swarm", client, overrides=overrides)
    assert "A swarm of 100" in found.notes
    assert found.time_of_flight_days[0] == pytest.approx(default.time_of_flight_days[0].item())


def test_the_command_prints_the_result_the_estimate_and_what_it_leaves_out(perilune):
    more = ("environment.eclipses=true", "max_days=30", "spacecraft.mass_kg={normal=[15000, 9]}")
    result = perilune(
        "optimize", "paper", *GUESS, AT_PAPER_EPOCH, *(f"--set={s}" for s in more), "--workers=1"
    )
    assert result.exit_code == 0, result.stderr
    for words in (
        "36.238",
        "Analytical estimate",
        "eclipses",
        "outages",
        "attitude",
        "mass_kg",
        "max_days",
    ):
        assert words in result.stdout
    assert analysis.open("paper-optimal.zarr").sizes["solution"] == 1


def test_without_convergence_the_status_is_1_and_nothing_is_stored(perilune, tmp_path):
    hopeless = "--set=optimization.initial_costate=[-1, 0, 0, 0, 0, 0]"
    brief = "--set=optimization.initial_time_of_flight_days=2"
    result = perilune("optimize", "paper", *GUESS, AT_PAPER_EPOCH, hopeless, brief, "--workers=1")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "nothing converged. The best residual is" in result.stderr
    assert not list(tmp_path.glob("*.zarr"))


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--set=optimization.method=newton"], "optimization.method"),
        (["--set=optimization.starts=0"], "optimization.starts"),
        (["--set=optimization.time_of_flight_bounds_days=[45, 25]"], "[shortest, longest]"),
        ([*GUESS, "--set=optimization.initial_costate=[1, 2]"], "six numbers"),
        ([*GUESS, "--set=optimization.initial_costate=[0, 0, 0, 0, 0, 0]"], "not all zero"),
        (GUESS[:2], "initial_time_of_flight_days"),
        (GUESS, "optimization.initial_epoch"),
        ([*GUESS, "--set=optimization.initial_epoch=2025-07-01"], "outside"),
        (["--set=spacecraft.thrust_n={sweep=[5, 7]}"], "spacecraft.thrust_n=5"),
        (["--set=spacecraft.thrust_n=0.0073545"], "Raise the thrust"),
        (["--workers=0"], "--workers"),
    ],
)
def test_bad_input_is_refused_before_any_work(refused, tmp_path, words, named):
    assert named in refused("optimize", "paper", "--set=departure.orbit=state", *words)
    assert not list(tmp_path.glob("*.zarr"))


def test_an_existing_store_is_kept(refused, paper_optimum):
    assert "already exists" in refused(
        "optimize", "paper", "--out", paper_optimum.encoding["source"]
    )
