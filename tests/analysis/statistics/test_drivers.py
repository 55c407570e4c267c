import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import analysis
import campaign
from campaign.sampling.plan import Plan
from models.errors import InputError

DAYS = "time_of_flight_days"


def test_planted_drivers_are_found_with_their_shapes_and_a_dummy_is_not(make_cases, random):
    phase, outage, thrust, dummy = random.random((4, 400))
    epoch = np.datetime64("2025-05-24", "ns") + (phase * 5e14).astype("timedelta64[ns]")
    days = 2 * np.cos(2 * np.pi * phase) + 3 * outage - 2.2 * thrust + random.normal(0, 0.2, 400)
    inputs = {"dummy": dummy, "thrust": thrust, "outage": outage, "departure_epoch": epoch}
    table = analysis.drivers(make_cases({DAYS: days}, inputs), DAYS)
    assert abs(np.corrcoef(phase, days)[0, 1]) < 0.1, "a correlation would miss the epoch"
    assert list(table["input"]) == ["departure_epoch", "outage", "thrust", "dummy"]
    assert list(table["trend"]) == ["non-monotonic", "rising", "falling", ""]
    assert list(table["significant"]) == [True, True, True, False]


def test_shares_and_p_values_match_theory_and_scipy(make_cases, random):
    level = random.integers(0, 3, 90)
    days = level / 2 + random.normal(size=90)
    row = analysis.drivers(make_cases({DAYS: days}, {"level": level})).iloc[0]
    assert row["p_value"] == pytest.approx(stats.kruskal(*(days[level == k] for k in range(3)))[1])

    a, b = random.normal(size=(2, 20_000))
    shares = analysis.drivers(make_cases({DAYS: a + b}, {"a": a, "b": b}))["share"]
    spearman = 6 / np.pi * np.arcsin(np.sqrt(0.5) / 2)
    assert list(shares) == pytest.approx([spearman**2] * 2, abs=0.02)


def test_each_kind_of_miss_gets_its_own_driver(make_cases, random):
    a, b, dummy = random.random((3, 500))
    outcome = np.select([a > 0.97, b < 0.1], [2, 4], 1)
    table = analysis.drivers(make_cases({DAYS: [40] * 500}, {"a": a, "b": b, "c": dummy}, outcome))
    found = table[table["significant"]].groupby("result")["input"].agg(list).to_dict()
    assert found == {"impact": ["a"], "timeout": ["b"], "missed": ["b", "a"]}


@pytest.mark.parametrize("misses", [3, 50])
def test_idle_inputs_rarely_raise_an_alarm(make_cases, random, misses):
    trials, alarms = 150, 0
    for _ in range(trials):
        inputs = dict(zip("abcd", random.random((4, 200)), strict=True))
        dataset = make_cases({DAYS: [40] * 200}, inputs, [2] * misses + [1] * (200 - misses))
        alarms += analysis.drivers(dataset, "missed")["significant"].any()
    assert alarms <= stats.binom.ppf(0.99, trials, 0.01)


@pytest.mark.parametrize("sampling", ["random", "sobol", "latin-hypercube"])
def test_no_way_of_sampling_makes_an_idle_input_a_driver(make_cases, sampling):
    active = ("errors.thrust_factor", "outage.start_days")
    idle = ("errors.inertia_x_factor", "outage.duration_days", "wheels.max_speed_deg_s")
    changes = {key: {"uniform": [1, 1.1]} for key in (*active, *idle)} | {"sampling": sampling}
    settings, seeds, alarms = campaign.load_settings({}, changes, cases=256), 200, 0
    for seed in range(seeds):
        plan = Plan(settings.model_copy(update={"seed": seed}))
        inputs = dict(zip(plan.dimensions, plan.draws(np.arange(256)).uniforms.T, strict=True))
        days = np.sin(6 * inputs[active[0]]) + inputs[active[0]] * inputs[active[1]]
        table = analysis.drivers(make_cases({DAYS: days}, inputs), DAYS).query("significant")
        assert active[0] in set(table["input"])
        alarms += not set(idle).isdisjoint(table["input"])
    assert alarms <= stats.binom.ppf(0.99, seeds, 0.01)


def test_the_initial_attitude_is_ranked(make_cases, random):
    attitude = Rotation.random(300, rng=random)
    quaternion = attitude.as_quat(scalar_first=True)
    inputs = {"initial_quaternion": quaternion, "dummy": random.random(300)}
    table = analysis.drivers(make_cases({DAYS: attitude.apply([1, 0, 0])[:, 1]}, inputs))
    assert list(table[table["significant"]]["input"]) == ["initial_quaternion"]


def test_each_sweep_point_is_ranked_alone(make_cases, random):
    a, b = np.tile(random.random((2, 100)), 2)
    size = np.repeat([0.3, 0.6], 100)
    dataset = make_cases({DAYS: np.where(size < 0.5, a, b)}, {"a": a, "b": b}, sweep={"size": size})
    table = analysis.drivers(dataset).query("significant")
    assert list(zip(table["size"], table["input"], strict=True)) == [(0.3, "a"), (0.6, "b")]


def test_too_few_cases_give_no_ranking_and_a_wrong_name_a_hint(make_cases):
    dataset = make_cases({DAYS: range(9)}, {"a": range(9)})
    assert analysis.drivers(dataset).empty
    with pytest.raises(InputError, match="Did you mean time_of_flight_days"):
        analysis.drivers(dataset, "time_of_flight")


def dated(days):
    return np.datetime64("2029-01-01", "ns") + (days * 86400e9).astype("timedelta64[ns]")


@pytest.mark.parametrize("window_days", [90, 365, 3650])
@pytest.mark.parametrize(
    ("period_days", "cycle"),
    [
        (6.5624, "the Gateway's period"),
        (29.5306, "the synodic month"),
        (13.6608, "half a sidereal"),
    ],
)
def test_a_date_whose_effect_repeats_is_found(make_cases, random, window_days, period_days, cycle):
    share, thrust, dummy = random.random((3, 100))
    days = np.sin(2 * np.pi * share * window_days / period_days) + 0.5 * thrust
    inputs = {"departure_epoch": dated(share * window_days), "thrust": thrust, "dummy": dummy}
    first = analysis.drivers(make_cases({DAYS: days}, inputs)).iloc[0]
    assert (first["input"], first["significant"]) == ("departure_epoch", True)
    assert first["share"] > 0.6
    assert first["trend"].startswith(f"repeats with {cycle}")


def test_so_is_one_that_repeats_with_another_departure_orbit(make_cases, random):
    share, dummy = random.random((2, 100))
    angle = 2 * np.pi * share * 365 / 9.1
    outward = np.array([1.0, 0, 0])
    inputs = {"departure_epoch": dated(365 * share), "dummy": dummy}
    inputs["initial_position_km"] = np.outer(5e4 + 2e4 * np.cos(angle), outward)
    inputs["initial_velocity_km_s"] = np.outer(-np.sin(angle), outward)
    settings = {"departure": {"orbit": "halo.oem"}}
    first = analysis.drivers(make_cases({DAYS: np.sin(angle)}, inputs, settings=settings)).iloc[0]
    assert first["trend"] == "repeats with the departure orbit's period"


@pytest.mark.parametrize("misses", [0, 4])
def test_trying_many_cycles_does_not_make_an_idle_date_a_driver(make_cases, random, misses):
    trials, alarms = 300, 0
    for _ in range(trials):
        inputs = {"departure_epoch": dated(3650 * random.random(200))}
        dataset = make_cases(
            {DAYS: random.random(200)}, inputs, [2] * misses + [1] * (200 - misses)
        )
        alarms += analysis.drivers(dataset, "missed" if misses else DAYS)["significant"].any()
    assert alarms <= stats.binom.ppf(0.99, trials, 0.01)


def test_the_only_input_is_named_whatever_its_pattern_unless_flights_have_noise(make_cases, random):
    results, inputs = {DAYS: random.random(20)}, {"departure_epoch": dated(365 * random.random(20))}

    def row(**settings):
        dataset = make_cases(results, inputs, settings={"model": "point-mass"} | settings)
        return analysis.drivers(dataset).iloc[0]

    assert list(row()[["share", "trend", "significant"]]) == [1, "irregular", True]
    assert not row(navigation={"position_sigma_km": 1})["significant"]
