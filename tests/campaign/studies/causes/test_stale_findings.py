"""What `explain` found is shown only while it is true of the store."""

import json

import pytest

import analysis
import campaign
from models.flight.outcome import Outcome


def within(days):
    return {"requirements.soon": {"max": {"time_of_flight_days": days}, "probability": 0.5}}


@pytest.fixture
def explained(descent, tmp_path):
    """A store in which half the cases are late, and a way to run it again with changes."""

    def run(changes, cases=8):
        path = tmp_path / "store"
        return campaign.run(descent, path, cases=cases, overrides=changes, progress=False)

    limit = run({})["time_of_flight_days"].median().item()
    run(within(limit))
    assert campaign.explain(tmp_path / "store", flights=400, progress=False)["missed"] == 4
    return run, limit


def is_shown(dataset):
    summary = analysis.summary(dataset)
    assert ("`perilune explain` flew" in analysis.format_summary(summary)) == bool(
        summary["explanation"]
    )
    return bool(summary["explanation"])


def without_its_limits(dataset):
    """As earlier releases stored it."""
    found = json.loads(dataset.attrs["explanation"])
    del found["limits"], found["has_other_limits"]
    return dataset.assign_attrs(explanation=json.dumps(found))


def test_a_finding_goes_with_the_limits_and_cases_that_it_was_made_on(explained, tmp_path):
    run, limit = explained
    surer = within(limit) | {"requirements.soon.probability": 0.9}
    # The third change leaves the same cases late, but the cures were proved for another limit.
    for changes, holds in [
        (within(1), False),
        ({}, False),
        (within(limit - 1e-5), False),
        (surer, True),
    ]:
        dataset = run(changes)
        assert is_shown(dataset) == is_shown(without_its_limits(dataset)) == holds, changes

    mended = dataset.copy(deep=True)
    mended["outcome"][int(dataset["time_of_flight_days"].argmin("case"))] = Outcome.PENDING
    extended = run(within(limit), cases=9)
    for changed in (mended, dataset.isel(case=slice(4)), extended):
        assert not is_shown(changed)
        assert not is_shown(without_its_limits(changed))
    assert "Why cases missed" not in analysis.report(extended, tmp_path / "a.html").read_text()


def test_a_finding_under_other_requirements_says_so(explained, tmp_path):
    run, limit = explained
    run(within(1))
    other = {"sooner": within(limit)["requirements.soon"]}
    campaign.explain(tmp_path / "store", requirements=other, flights=400, progress=False)
    text = analysis.format_summary(analysis.summary(tmp_path / "store"))
    assert "8 of 8 cases pass" in text
    assert "4 cases that missed among 8, judged by --requirements (sooner)," in text
