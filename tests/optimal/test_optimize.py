"""`perilune optimize`, on real workers."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import analysis
import campaign
from campaign.departure import departure_orbit
from campaign.optimization.methods import Found
from campaign.optimization.problem import DAY
from campaign.optimization.solutions import select
from campaign.optimization.workers import Workers
from models import ephemeris
from models.frames import j2000_to_mci
from models.optimal.search import refine
from models.optimal.swarm import Space, swarm
from models.time import utc_to_et

GM_MOON, GM_EARTH, GM_SUN = 4902.8, 3.986e5, 1.3271e11
FROM_STATE = {"departure.orbit": "state"}
QUICK = FROM_STATE | {"target.semilatus_rectum_km": 20_000, "optimization.starts": 8}
"""A transfer of a revolution or two."""
GUESS = (
    "--set=departure.orbit=state",
    "--set=optimization.initial_costate=[0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148]",
    "--set=optimization.initial_time_of_flight_days=36.2364",
)
AT_PAPER_EPOCH = "--set=departure.epoch=2025-05-25T14:06:08Z"


def fly_stored_thrust(solutions, thrust_n):
    """Cartesian, in km and s, by SciPy, with the bodies from SPICE. Gives p, e and i at the end."""
    best, history = solutions.isel(solution=0), analysis.history(solutions).isel(solution=0)
    direction = history.thrust_direction.dropna("time_days")
    seconds = direction.time_days.values * 86400
    assert seconds[-1] == pytest.approx(float(best.time_of_flight_days) * 86400)
    steering = CubicSpline(seconds, direction.values)
    nodes = np.arange(0, seconds[-1] + 7200, 3600)
    et = utc_to_et(best.departure_epoch.values) + nodes
    positions = [j2000_to_mci(ephemeris._states_j2000(body, et)[:, :3]) for body in (399, 10)]
    bodies = CubicSpline(nodes, np.stack(positions, axis=1))

    def pull(offset):
        return offset / (offset @ offset) ** 1.5

    def rates(time, state):
        position, (earth, sun), thrust = state[:3], bodies(time), steering(time)
        mass_kg = 15000 - thrust_n / 30e3 * time
        acceleration = (
            -GM_MOON * pull(position)
            + GM_EARTH * (pull(earth - position) - pull(earth))
            + GM_SUN * (pull(sun - position) - pull(sun))
            + thrust_n / mass_kg / 1e3 * thrust / np.sqrt(thrust @ thrust)
        )
        return np.concatenate([state[3:], acceleration])

    start = np.concatenate([best.initial_position_km, best.initial_velocity_km_s])
    end = solve_ivp(rates, seconds[[0, -1]], start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    momentum = np.cross(end[:3], end[3:])
    eccentricity = np.cross(end[3:], momentum) / GM_MOON - end[:3] / np.linalg.norm(end[:3])
    inclination = np.arctan2(np.hypot(*momentum[:2]), momentum[2])
    return momentum @ momentum / GM_MOON, np.linalg.norm(eccentricity), np.degrees(inclination)


def assert_on_target(reached, target):
    """To what interpolating the thrust between samples allows."""
    assert np.all(np.abs(np.subtract(reached, target)) < (0.02, 2e-5, 1e-3)), reached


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


def test_the_stored_thrust_flies_to_the_target_in_cartesian_coordinates(paper_optimum):
    assert_on_target(fly_stored_thrust(paper_optimum, 7.3545), (1837.4, 0, 90))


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
def test_eccentric_equatorial_and_higher_targets_are_reached(client, tmp_path, target):
    keys = ("semilatus_rectum_km", "eccentricity", "inclination_deg")
    state = {"position_km": [9000, 0, 0], "velocity_km_s": [0, 0.65, 0.45], "frame": "MCI"}
    settings = {
        "departure": {"state": state | {"epoch": "2025-05-25"}},
        "target": dict(zip(keys, target, strict=True)),
        "spacecraft": {"thrust_n": 30},
        "optimization": {"starts": 6, "history_step_s": 20},
    }
    found = campaign.optimize(settings, tmp_path / "store", client)
    assert_on_target(fly_stored_thrust(found, 30), target)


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
    trial = refine(sunken, sunken.window.et[0], costate, 37.5 * DAY, free_epoch=False)
    arguments = (settings, departure_orbit(settings), Found([trial], ""), Workers(client, settings))
    with pytest.raises(campaign.RunError, match="below the Moon's surface"):
        select(sunken, *arguments)


def test_the_swarm_finds_the_least_of_a_function_with_many_minima():
    def rastrigin(particles):
        x = 6 * (particles[:, :3] - 0.37)
        return np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x), axis=1)

    generations = swarm(rastrigin, 100, np.random.default_rng(0))
    particle, fitness = [next(generations) for _ in range(300)][-1]
    assert fitness < 1e-6
    np.testing.assert_allclose(particle[:3], 0.37, atol=1e-4)


def test_the_papers_fitness_vanishes_at_the_papers_optimum(paper_problem, paper_optimum):
    best, space = paper_optimum.isel(solution=0), Space(paper_problem, 25 * DAY, 45 * DAY)
    particle = np.r_[0, (best.time_of_flight_days - 25) / 20, (best.initial_costate + 1) / 2]
    assert space.fitness(particle) < 1e-7
    assert space.fitness(particle + 1e-3 * np.eye(8)[1]) > 1e-4


def test_the_swarm_method_reaches_what_the_default_does_on_a_short_transfer(client, tmp_path):
    default = campaign.optimize({}, tmp_path / "default", client, overrides=QUICK)
    overrides = QUICK | {
        "optimization.method": "pso",
        "optimization.generations": 30,
        "optimization.time_of_flight_bounds_days": [8, 10],
    }
    found = campaign.optimize({}, tmp_path / "swarm", client, overrides=overrides)
    assert "A swarm of 100" in found.notes
    assert found.time_of_flight_days.item() == pytest.approx(default.time_of_flight_days[0].item())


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
