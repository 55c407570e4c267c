"""`size` on real flights: a spacecraft on cold gas lowers its orbit by 10 km, in hours."""

import json
import math
import signal
from pathlib import Path

import pytest
import tomli_w

import analysis
import campaign
from campaign.studies.sizing import flights
from campaign.studies.sizing.problem import Problem

LEVEL = {"probability": 0.8, "confidence": 0.8}
CAMPAIGN = {
    "max_days": 2,
    "mass": {"fixed_kg": 100, "tank_fraction": 0.25},
    "spacecraft": {"thrust_n": 0.03, "specific_impulse_s": 2},
    "departure": {"elements": {"altitude_km": 110}},
    "environment": {"gravity_degree": 0, "eclipses": False, "terrain": False},
    "phases": [
        {"name": "down", "target": {"altitude_km": 100}},
        {"name": "stay", "days": 0.05, "drop_kg": 40},
    ],
    "errors": {"exhaust_velocity_factor": {"uniform": [0.9, 1.1]}},
    "history": {"cases": 1},
    "requirements": {
        "reserve": LEVEL | {"min": {"propellant_left_kg": 5}},
        "deadline": LEVEL | {"max": {"down.time_of_flight_days": 1.5}},
    },
    "sizing": {"vary": {"spacecraft.propellant_kg": [5, 80]}, "cases": 64},
}


@pytest.fixture(scope="module")
def sized(made_once):
    def make(folder):
        found = campaign.size(CAMPAIGN, folder / "sized.toml", progress=False)
        (folder / "found.json").write_text(json.dumps(found))

    folder = made_once("sized", make)
    return folder, json.loads((folder / "found.json").read_text())


@pytest.fixture
def file(tmp_path):
    (tmp_path / "tug.toml").write_text(tomli_w.dumps(CAMPAIGN))
    return tmp_path / "tug.toml"


def comparable(found):
    return json.loads(json.dumps(found | {"store": None}))


def test_the_tank_is_that_of_the_rocket_equation(sized):
    _, found = sized
    loaded = found["design"]["spacecraft.propellant_kg"]
    assert found["objective"] == pytest.approx(100 + 1.25 * loaded)
    delta_v_m_s = 1e3 * analysis.open(found["store"]).delta_v_km_s.median().item()

    def by_hand(factor):
        burnt = 1 - math.exp(-delta_v_m_s / (2 * 9.80665 * factor))
        return (5 + 100 * burnt) / (1 - 1.25 * burnt)

    # A fifth of the flights have a factor below 0.94, and none below 0.9.
    assert by_hand(0.94) < loaded < 1.02 * by_hand(0.9)
    assert found["binding"] == ["reserve"]


def test_running_the_new_file_gives_the_verdict_on_cases_that_the_search_never_saw(
    sized, tmp_path, monkeypatch
):
    folder, found = sized
    assert {each.name for each in folder.iterdir()} == {
        "found.json",
        "sized.toml",
        "sized-cases.zarr",
    }
    again = campaign.run(folder / "sized.toml", tmp_path / "again", progress=False)
    assert campaign.verify(again) == {"met": True, "requirements": found["requirements"]}

    seen, fly = set(), flights.fly_variants

    def watched(executor, variants, **options):
        seen.update(
            *(each.group.cases.varied["errors.exhaust_velocity_factor"] for each in variants)
        )
        return fly(executor, variants, **options)

    monkeypatch.setattr(flights, "fly_variants", watched)
    campaign.size(CAMPAIGN, tmp_path / "b.toml", progress=False)
    assert len(seen) == 64
    assert not seen & set(again.errors_exhaust_velocity_factor.values)


def test_the_report_of_its_store_has_the_sizing(sized, tmp_path):
    page = analysis.report(sized[1]["store"], tmp_path / "r.html").read_text()
    order = [
        "fixed 100 kg",
        "is met",
        "left must be at least 5 kg",
        "<h2>Budget",
        "Requirement reserve binds",
    ]
    assert sorted(order, key=page.index) == order


def test_workers_give_the_same_answer(sized, client, tmp_path):
    found = campaign.size(CAMPAIGN, tmp_path / "a.toml", client, progress=False)
    assert comparable(found) == comparable(sized[1])
    assert (tmp_path / "a.toml").read_text() == (sized[0] / "sized.toml").read_text()


def test_it_resumes_after_a_kill_even_if_that_spoilt_a_file(
    sized, file, launch, wait_until, monkeypatch
):
    process, folder = launch("campaign", "size", file), file.with_name(".tug-sized.toml.search")
    wait_until(lambda: len(list(folder.glob("[!.]*.npz"))) >= 5)
    process.send_signal(signal.SIGKILL)
    process.wait()
    spoilt, *kept = folder.glob("[!.]*.npz")
    spoilt.write_bytes(spoilt.read_bytes()[:100])

    written, replacing = [], flights.replacing
    monkeypatch.setattr(flights, "replacing", lambda f: written.append(f) or replacing(f))
    found = campaign.size(file, file.with_name("tug-sized.toml"), progress=False)
    assert comparable(found) == comparable(sized[1])
    assert spoilt in written
    assert not set(kept) & set(written)
    assert not folder.exists()


def test_the_command_minimises_a_result_and_shows_progress(perilune, file):
    result = perilune("size", file, "--set", "sizing.minimize=down.propellant_kg", "--json")
    found = json.loads(result.stdout)
    cases = analysis.open("tug-sized-cases.zarr")
    assert result.exit_code == 0
    assert found["objective"] == pytest.approx(cases["down.propellant_kg"].mean())
    assert "Confirming --set spacecraft.propellant_kg=" in result.stderr
    assert Path("tug-sized.toml").read_text().startswith("# Written by perilune size.\n# The least")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (['sizing.vary={ "spacecraft.propellant_kg" = [1, 8] }'], "by running out of propellant"),
        (
            ['sizing.vary={ "mass.fixed_kg" = [10, 30] }', "spacecraft.propellant_kg=40"],
            "No design in range can fly",
        ),
    ],
)
def test_if_nothing_in_range_will_do_it_says_why_and_writes_nothing(perilune, file, changes, said):
    result = perilune("size", file, *(f"--set={each}" for each in changes))
    assert (result.exit_code, list(Path().iterdir())) == (3, [Path(file.name)])
    assert said in result.stdout


def vary(key, ends="[1, 2]"):
    return f'sizing.vary={{ "spacecraft.propellant_kg" = [5, 80], "{key}" = {ends} }}'


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (vary("spacecraft.thrust_n", "[2, 1]"), "the range is empty"),
        (vary("spacecraft.thrust_n", "[2, 2]"), "the range is empty"),
        (vary("spacecraft.thrust_n", "2"), "[low, high]"),
        (vary("spacecraft.thrust_n", "[0, 2]"), "must be above 0"),
        (vary("spacecraft.thrust"), "Did you mean spacecraft.thrust_n?"),
        (vary("spacecraft.mass_kg"), "the mass is given twice"),
        (vary("thrusters.count", "[1, 2.5]"), "whole ends"),
        (vary("errors.exhaust_velocity_factor"), "is dispersed"),
        (vary("departure.epoch"), "Sweep it"),
        (vary("seed"), "not a physical number"),
        (vary("power.bus_kw"), "no effect without"),
        ("sizing.vary={}", "nothing to size"),
        ("requirements={}", "there is no requirement"),
        ("requirements.reserve.max.delta_v=1", "Choose from"),
        ("sizing.minimize=spacecraft.thrust_n", "nothing in sizing.vary changes"),
        ("sizing.minimize=delta_v_kms", "Did you mean delta_v_km_s?"),
        ("sizing.cases=5", "Give at least 9"),
        ("errors.exhaust_velocity_factor=1", "nothing random"),
        ("spacecraft.thrust_n={ sweep = [1, 2] }", "is swept"),
    ],
)
def test_a_problem_that_makes_no_sense_is_refused_at_once(refused, file, change, cause):
    assert cause in refused("size", file, "--set", change)
    assert list(Path().iterdir()) == [Path(file.name)]


@pytest.mark.parametrize("name", ["tug-sized.toml", "tug-sized-cases.zarr"])
def test_nothing_is_overwritten(refused, file, name):
    Path(name).write_text("mine")
    assert "already exists" in refused("size", file)
    assert Path(name).read_text() == "mine"


def test_a_design_that_its_fresh_cases_refute_is_not_called_met(perilune, file, monkeypatch):
    """The search is misled: its own cases have a far better engine than the fresh ones."""

    def searched(problem, design):
        better = {"errors.exhaust_velocity_factor": {"uniform": [9, 11]}, "cases": problem.cases}
        return problem.draft.settings(problem.named(design) | better)

    monkeypatch.setattr(Problem, "searched", searched)
    result = perilune(
        "size", file, '--set=sizing={ cases=16, vary={ "spacecraft.propellant_kg"=[5, 15] } }'
    )
    assert (result.exit_code, list(Path().iterdir())) == (3, [Path(file.name)])
    assert result.stdout.startswith("No design could be confirmed.")
    assert "is not met" in result.stdout
    assert "is met" not in result.stdout
