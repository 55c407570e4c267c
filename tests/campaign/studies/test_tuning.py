"""`perilune tune`, on real workers."""

import numpy as np
import pytest

import campaign
from campaign.studies.tuning import flight_time_cost, split_cases, tracking_cost
from campaign.studies.variants import Flown
from models.flight.outcome import Outcome

SLIGHT = {"tuning": {"cases": 2, "validation_cases": 8, "candidates": 4, "generations": 2}}
POINT_MASS = {"model": "point-mass"}


def test_tuned_gains_save_0_4_days_in_a_campaign_that_tuning_never_flew(client, tmp_path):
    effort = {"tuning": {"cases": 8, "validation_cases": 48, "generations": 10}}
    tuned = campaign.tune("paper", tmp_path / "tuned.toml", client, overrides=POINT_MASS | effort)
    few = POINT_MASS | {"cases": 48, "history.cases": 0}
    before = campaign.run("paper", tmp_path / "before", client, overrides=few)
    after = campaign.run(tuned.path, tmp_path / "after", client, overrides=few)
    assert np.all(after.outcome == 1)
    assert after.time_of_flight_days.mean() < before.time_of_flight_days.mean() - 0.4
    for reported, flown in ((tuned.before, before), (tuned.after, after)):
        mean_days = flown.time_of_flight_days.mean().item()
        assert reported.means["time_of_flight_days"] == pytest.approx(mean_days, rel=1e-12)


def test_the_nominal_case_is_tuned_and_only_the_gains_change(perilune):
    words = ("--set=model=point-mass", "--set=tuning.generations=4", "--workers=1")
    result = perilune("tune", "paper-nominal", *words)
    assert result.exit_code == 0, result.stderr
    assert "judged on what it was tuned on" in result.stdout
    assert "Change in time of flight: -" in result.stdout
    old = campaign.load_settings("paper-nominal", [word[6:] for word in words[:2]]).model_dump()
    new = campaign.load_settings("paper-nominal-tuned.toml").model_dump()
    assert {table for table in old if old[table] != new[table]} == {"guidance"}


def test_a_sluggish_attitude_loop_is_tuned_to_track_better(client, tmp_path):
    # A still slower loop flies chaotically, and rounding decides whether it arrives.
    overrides = {"attitude.a_s2": 20_000, "attitude.b_s": 600}
    overrides |= {"tuning": {"gains": "attitude", "generations": 4}}
    tuned = campaign.tune({}, tmp_path / "tuned.toml", client, overrides=overrides)
    assert tuned.after.gains.keys() == {"attitude.a_s2", "attitude.b_s"}
    assert tuned.after.arrived == 1
    error = "mean_pointing_error_deg"
    assert tuned.after.means[error] < 0.8 * tuned.before.means[error]


def test_one_worker_and_two_write_the_same_file(client, tmp_path):
    two = campaign.tune("paper", tmp_path / "two.toml", client, overrides=POINT_MASS | SLIGHT)
    one = campaign.tune("paper", tmp_path / "one.toml", overrides=POINT_MASS | SLIGHT, workers=1)
    assert one.path.read_text() == two.path.read_text()


def test_a_dispersed_gain_is_left_alone(client, tmp_path):
    overrides = POINT_MASS | SLIGHT | {"guidance.k2": {"uniform": [800, 820]}}
    tuned = campaign.tune("paper", tmp_path / "tuned.toml", client, overrides=overrides)
    assert tuned.after.gains.keys() == {"guidance.k1", "guidance.k3"}
    assert campaign.load_settings(tuned.path).guidance.k2.high == 820
    assert "guidance.k2" in tuned.notes[-1]


def test_gains_for_a_point_mass_carry_a_warning_in_their_file(client, tmp_path):
    tuned = campaign.tune({}, tmp_path / "tuned.toml", client, overrides=POINT_MASS | SLIGHT)
    assert "real wheels may not follow" in tuned.path.read_text()


@pytest.mark.parametrize("from_table", [False, True])
def test_validation_shares_no_case_with_tuning(tmp_path, from_table):
    table = tmp_path / "cases.csv"
    table.write_text("outage.duration_days\n" + "\n".join(map(str, np.linspace(1, 5, 9))))
    overrides = {"cases": 9, "case_table": str(table)} if from_table else {}
    split = split_cases(campaign.load_settings("paper", SLIGHT | overrides))
    tuning, validation = (
        set(pool.group.cases.varied["outage.duration_days"])
        for pool in (split.tuning, split.validation)
    )
    assert min(len(tuning), len(validation)) >= 4
    assert not tuning & validation


@pytest.mark.parametrize("cost", [flight_time_cost, tracking_cost])
def test_a_miss_costs_more_than_any_arrival_and_a_far_miss_more_still(cost):
    columns = {
        "max_days": [70, 70, 70, 70],
        "time_of_flight_days": [70, 1, 1, np.nan],
        "mean_pointing_error_deg": [60, 0, 0, np.nan],
        "time_saturated_days": [70, 0, 0, np.nan],
        "final_semilatus_rectum_km": [2000, 2001, 9000, np.nan],
        "target.semilatus_rectum_km": [2000] * 4,
    }
    for name in ("eccentricity", "inclination_deg"):
        columns |= {f"final_{name}": [0] * 4, f"target.{name}": [0] * 4}
    values = {name: np.array(column, float)[:, None] for name, column in columns.items()}
    outcomes = np.array([[Outcome.ARRIVED], *[[Outcome.TIMEOUT]] * 3])
    costs = [cost(Flown(outcomes[row], {k: v[row] for k, v in values.items()})) for row in range(4)]
    assert np.all(np.diff(costs) > 0)


def test_when_no_gains_arrive_no_file_is_written(client, tmp_path):
    with pytest.raises(campaign.RunError, match="No case arrives"):
        campaign.tune({"max_days": 2}, tmp_path / "x.toml", client, overrides=POINT_MASS | SLIGHT)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--set=model=point-mass", "--set=tuning.gains=attitude"], "no attitude gains"),
        (["--set=tuning.gains=guidance", "--set=guidance={k1=0, k2=0, k3=0}"], "no gain to tune"),
        (["--set=tuning.candidates=1"], "tuning.candidates"),
        (["--set=tuning.candidates=10000", "--set=tuning.cases=10000"], "limit"),
        (["--out=tuned.zarr"], ".toml"),
        (["--out=mine.toml"], "already exists"),
        (["--out=mine.toml/tuned.toml"], "cannot be written"),
    ],
)
def test_bad_input_is_refused_before_any_work(refused, tmp_path, words, named):
    (mine := tmp_path / "mine.toml").write_text("cases = 3")
    assert named in refused("tune", "paper", *words)
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_text() == "cases = 3"


@pytest.mark.parametrize("law", ["q-law", "perilune"])
def test_the_other_laws_are_tuned_and_fly_no_worse(client, tmp_path, law):
    overrides = POINT_MASS | SLIGHT | {"guidance.law": law, "guidance.k1": 5}
    tuned = campaign.tune({}, tmp_path / "tuned.toml", client, overrides=overrides)
    written = campaign.load_settings(tuned.path).scalars()
    assert {key.split(".")[1] for key in tuned.after.gains} == {law.replace("-", "_")}
    assert {key: written[key].value for key in tuned.after.gains} == tuned.after.gains
    assert tuned.after.means["time_of_flight_days"] <= tuned.before.means["time_of_flight_days"]


def test_a_users_law_is_tuned_from_gains_that_do_not_arrive(client, tmp_path):
    law = tmp_path / "brake.py"
    law.write_text(
        "def steer(s, gains):\n    return 0.0, gains.push * s.max_acceleration_km_s2, 0.0\n"
    )
    state = {"epoch": "2025-05-25", "position_km": [3000, 0, 0], "velocity_km_s": [0, 0, 1.2784]}
    settings = {
        "max_days": 3,
        "departure": {"state": state | {"frame": "MCI"}},
        "guidance": {"law": "custom", "custom": {"file": str(law), "gains": {"push": -0.1}}},
        "target": {
            "semilatus_rectum_km": 2800,
            "semilatus_rectum_tolerance_km": 5,
            "eccentricity_tolerance": 0.1,
            "inclination_tolerance_deg": 5,
        },
        "tuning": {"generations": 6},
    }
    tuned = campaign.tune(settings | POINT_MASS, tmp_path / "tuned.toml", client)
    assert (tuned.before.arrived, tuned.after.arrived) == (0, 1)
    assert campaign.load_settings(tuned.path).guidance.custom.gains["push"] < -0.3
