"""A case that flies again is the case that was asked for, and is held against its result."""

import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

import analysis
import campaign
from campaign.flying.reproducibility import agreement
from models.mission.batch import Flights


@pytest.fixture
def copy(flown, tmp_path):
    return shutil.copytree(flown, tmp_path / "quick.zarr")


def scale(store, name, factor, rows=slice(None)):
    array = zarr.open_array(store / name, mode="r+")
    array[rows] = array[rows] * factor


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*not have a Zarr V3 spec")
def test_a_case_of_a_saved_subset_is_found_by_its_number(flown, tmp_path, refused):
    whole = analysis.open(flown)
    whole.sel(case=[5, 1, 3]).to_zarr(tmp_path / "some.zarr")
    replayed = campaign.replay(tmp_path / "some.zarr", 3, tmp_path / "a.zarr")
    xr.testing.assert_equal(replayed, whole.sel(case=[3]))
    assert replayed.attrs["replay"] == "exact"
    assert "Give one of 1, 3, 5." in refused("replay", "some.zarr", 2, "--out", "b.zarr")
    with pytest.raises(campaign.InputError, match="lacks the input 'outage_start_days'"):
        campaign.replay(whole.drop_vars("outage_start_days"), 3, tmp_path / "b.zarr")


def test_other_rounding_is_close_and_extends(copy, quick, tmp_path, capsys):
    scale(copy, "propellant_kg", 1 + 1e-12)
    assert campaign.replay(copy, 3, tmp_path / "y.zarr").attrs["replay"] == "close"
    assert "case 3 is close to the stored flight but not exact" in capsys.readouterr().err
    scale(copy, "final_eccentricity", 1.1, slice(1))
    assert campaign.run(quick, copy, cases=41).sizes["case"] == 41
    assert "but not exactly" in capsys.readouterr().err


def test_one_case_that_differs_among_exact_ones_stops_an_extension(copy, quick):
    scale(copy, "final_eccentricity", 1.1, slice(1))
    with pytest.raises(campaign.InputError, match="final_eccentricity was"):
        campaign.run(quick, copy, cases=41)


@pytest.mark.parametrize(
    ("days", "later", "outcome", "level"),
    [
        (41.7, 0, 1, "exact"),
        (41.7, 0.019, 1, "close"),
        (41.7, 0.021, 1, "different"),
        (600, 0.2, 1, "close"),
        (41.7, 0, 4, "different"),
        (41.7, np.nan, 1, "different"),
    ],
)
def test_close_is_within_the_integration_error(days, later, outcome, level):
    stored, again = (
        Flights(np.array([code]), {"time_of_flight_days": np.array([value])}, {})
        for code, value in ((1, days), (outcome, days + later))
    )
    assert agreement(stored, again).level == level
