"""The store of a study of risk says when it is unfinished, and `risk` mends it."""

import shutil

import pytest
import xarray as xr

import analysis
import campaign
from campaign.studies.rare_events.store import StoredMargins


@pytest.fixture(scope="module")
def whole(descent, tmp_path_factory):
    store = tmp_path_factory.mktemp("risk") / "whole.zarr"
    return store, campaign.risk(descent, store, flights=3000)


def test_a_study_that_stopped_between_rounds_is_not_complete(descent, whole, tmp_path, monkeypatch):
    evaluate = StoredMargins.evaluate

    def stopping(margins, points):
        evaluate(margins, points)
        raise KeyboardInterrupt

    monkeypatch.setattr(StoredMargins, "evaluate", stopping)
    with pytest.raises(KeyboardInterrupt):
        campaign.risk(descent, tmp_path / "x.zarr", flights=3000)
    found = campaign.status(tmp_path / "x.zarr")
    assert found["finished"] == found["cases"] > 0
    assert (found["state"], campaign.status(whole[0])["state"]) == ("stopped", "complete")


@pytest.mark.parametrize(
    "lost", ["propellant_kg/c.0", "errors_thrust_factor/c.0", "weight/c.0", "outcome/zarr.json"]
)
def test_the_command_that_the_refusal_names_mends_it(lost, descent, whole, tmp_path, refused):
    store = shutil.copytree(whole[0], tmp_path / "x.zarr")
    (store / lost).unlink()
    for command in ("status", "summary"):
        assert "repeat the `perilune risk` that made it" in refused(command, store)
    assert campaign.risk(descent, store, flights=3000) == whole[1]
    xr.testing.assert_identical(analysis.open(store), analysis.open(whole[0]))
