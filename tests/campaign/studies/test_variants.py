"""A variant flies as the campaign would with the same changes, whatever flies beside it."""

import numpy as np
import pytest

import campaign
from campaign.flying.executor import Executor
from campaign.sampling.plan import Plan
from campaign.studies.variants import Baseline, fly_variants

WINDOW = {"departure.epoch": {"uniform": ["2025-05-25T14:06:08Z", "2025-05-25T16:00:00Z"]}}
SCATTER = {"departure.covariance.matrix": [100, 100, 100, 1e-8, 1e-8, 1e-8]}
CHANGES = [
    {},
    {"spacecraft.mass_kg": 14000.0},
    {"errors.thrust_factor": 1.1},  # The baseline disperses it.
    {"spacecraft.propellant_kg": 3.0},  # The baseline does without it.
    {"guidance.law": "perilune"},
    {"departure.epoch": "2025-05-25T15:00:00Z"},
]


@pytest.fixture(scope="module")
def baseline(descent):
    settings = campaign.load_settings(descent | {"base": "paper-defaults"}, WINDOW, cases=6)
    return Baseline.of(settings, Plan(settings).cases())


def test_each_variant_gives_the_bits_of_a_run_with_its_changes(baseline, tmp_path):
    rows = [[0, 1, 2, 3, 4, 5], [5, 0], [2], [1, 3, 4], [4, 2], [3, 1]]
    flights = fly_variants(Executor(), [baseline.variant(changes) for changes in CHANGES], rows)
    for number, (changes, own, flown) in enumerate(zip(CHANGES, rows, flights, strict=True)):
        out, settings = tmp_path / str(number), baseline.group.settings
        run = campaign.run(settings, out, overrides=changes, progress=False).isel(case=own)
        np.testing.assert_array_equal(flown.outcome, run.outcome)
        np.testing.assert_array_equal(flown.values["final_position_km"], run.final_position_km)


def test_variants_that_differ_only_in_numbers_share_a_batch(baseline):
    keys = [baseline.variant(changes).batch_key for changes in CHANGES]
    assert [key == keys[0] for key in keys] == [True, True, True, False, False, True]


def test_a_variant_that_a_run_would_refuse_is_refused(baseline):
    with pytest.raises(campaign.InputError, match="less propellant than the mass"):
        baseline.variant({"spacecraft.propellant_kg": 20000.0})
    with pytest.raises(ValueError, match="keep their departure orbit"):
        baseline.variant({"departure.orbit": "gateway"})


def test_variants_fly_a_users_law_as_it_was_first_read(descent, tmp_path):
    law = tmp_path / "law.py"
    law.write_text(first := "def steer(situation, gains):\n    return 0.0, gains.push, 0.0\n")
    guidance = {"law": "custom", "custom": {"file": str(law), "gains": {"push": -0.1}}}
    settings = campaign.load_settings(descent | {"guidance": guidance}, cases=2)
    baseline = Baseline.of(settings, Plan(settings).cases())
    law.write_text("Half-way through an edit")
    assert baseline.variant({"guidance.custom.gains.push": -0.2}).group.design.law.source == first


@pytest.mark.parametrize(
    "departure",
    [
        SCATTER,
        # Only the epoch is drawn beside the scatter.
        SCATTER | {"outage.start_days": 1, "outage.duration_days": 1},
        {"departure.epoch": {"sweep": ["2025-05-24T00:00:00Z", "2025-05-27T00:00:00Z"]}},
    ],
)
def test_another_processors_gateway_orbit_is_not_taken_for_scatter(departure, advance_gateway):
    settings = campaign.load_settings("paper", departure, cases=4)
    cases, later = Plan(settings).cases(), {"departure.epoch": "2025-06-01T00:00:00Z"}
    advance_gateway(900)
    moved = Baseline.of(settings, cases).variant(later).group.cases
    run = Plan(campaign.load_settings("paper", departure | later, cases=len(cases))).cases()
    np.testing.assert_allclose(moved.state, run.state, rtol=1e-12)


@pytest.mark.parametrize(
    "changes",
    [{"departure.covariance.matrix": (0.0,) * 6}, {"departure.separation_speed_m_s": 5.0}],
)
def test_the_cases_of_a_table_depart_as_a_run_with_the_changes_would(changes, tmp_path):
    (tmp_path / "cases.csv").write_text("errors.thrust_factor\n1\n1.1\n")
    given = SCATTER | {"case_table": tmp_path / "cases.csv", "departure.separation_speed_m_s": 1}
    settings = campaign.load_settings("paper", given | {"departure.covariance.frame": "MCI"})
    moved = Baseline.of(settings, Plan(settings).cases()).variant(changes).group.cases
    run = Plan(campaign.load_settings(settings, changes)).cases()
    np.testing.assert_allclose(moved.state, run.state, rtol=1e-12)
