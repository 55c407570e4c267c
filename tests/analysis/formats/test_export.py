import csv
import re

import fsspec
import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet
import pytest
import xarray as xr
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.interpolate import KroghInterpolator
from scipy.spatial.transform import Rotation

import analysis
import campaign
from analysis.formats.oem import evenly_graded
from models.errors import InputError

DAYS = "time_of_flight_days"
MCI_TO_J2000 = Rotation.from_euler("x", 23.4, degrees=True)


@pytest.fixture(autouse=True)
def _astropy_stays_offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def read_oem(path):
    """The metadata, epochs and states, as the `oem` package reads them."""
    (segment,) = OrbitEphemerisMessage.open(path).segments
    states = list(segment.states)
    return segment, Time([s.epoch for s in states]), np.array([s.vector[:6] for s in states])


def test_an_oem_read_by_another_library_holds_the_flight_in_j2000(perilune, flown):
    result = perilune("export", flown.encoding["source"], "--out", "a.oem", "--case", 3)
    assert (result.exit_code, result.stdout) == (0, "a.oem\n")
    assert "--step-s 60" in result.stderr
    segment, epochs, states = read_oem("a.oem")
    assert [segment.metadata[key] for key in ("CENTER_NAME", "REF_FRAME")] == ["MOON", "ICRF"]

    row, history = flown.sel(case=3), analysis.history(flown).sel(case=3).dropna("time_days")
    elapsed_s = (epochs.tdb - Time(row["departure_epoch"].values).tdb).sec
    sampled_s = np.append(history["time_days"], row[DAYS]) * 86400
    # NAIF's one-term formula for TDB is good to 30 µs at each end.
    kept = np.searchsorted(sampled_s, elapsed_s - 1e-4)
    assert elapsed_s == pytest.approx(sampled_s[kept], abs=1e-4)
    assert (kept[0], kept[-1]) == (0, len(sampled_s) - 1)
    assert len(kept) > 0.98 * len(sampled_s)
    for part, name in ((slice(3), "position_km"), (slice(3, 6), "velocity_km_s")):
        expected = MCI_TO_J2000.apply(np.vstack([history[name], row[f"final_{name}"]]))
        np.testing.assert_allclose(states[:, part], expected[kept], rtol=0, atol=1e-9)


def test_the_oem_starts_at_the_j2000_state_that_the_user_gave(nominal, tmp_path):
    given = campaign.load_settings("paper-nominal").departure.state
    path = campaign.export(nominal, tmp_path / "a.oem", step_s=86400)
    _, epochs, states = read_oem(path)
    assert epochs[0].isot.startswith("2025-05-25T14:06:08.000")
    assert states[0] == pytest.approx([*given.position_km, *given.velocity_km_s], abs=1e-8)


def test_a_case_with_no_history_is_flown_again_with_a_state_every_minute(swept, tmp_path):
    path = campaign.export(swept.encoding["source"], tmp_path / "a.oem", case=0)
    lines = path.read_text().splitlines()
    first, second = (pd.Timestamp(line.split()[0]) for line in lines[-3:-1])
    assert (second - first).total_seconds() == pytest.approx(60, abs=1e-3)
    final = MCI_TO_J2000.apply(swept["final_position_km"][0].values.copy())
    assert [float(word) for word in lines[-1].split()[1:4]] == pytest.approx(final, abs=1e-8)


def test_an_optimisation_exports_its_solutions_and_its_best_flight(optimized, tmp_path):
    table = pd.read_csv(campaign.export(optimized, tmp_path / "a.csv"))
    assert list(table[DAYS]) == pytest.approx(list(optimized[DAYS].values))
    assert table.filter(like="initial_costate").shape[1] == 6
    _, epochs, _ = read_oem(campaign.export(optimized, tmp_path / "a.oem"))
    assert (epochs[-1] - epochs[0]).jd == pytest.approx(optimized[DAYS][0].item(), abs=1e-7)


def test_csv_and_parquet_hold_every_digit_of_every_case(perilune, flown):
    for name in ("a.csv", "a.parquet") * 2:
        assert perilune("export", flown.encoding["source"], "--out", name).exit_code == 0
    text = pyarrow.csv.read_csv("a.csv").to_pandas()
    for table in (text, pd.read_parquet("a.parquet")):
        np.testing.assert_array_equal(table[DAYS], flown[DAYS])
        np.testing.assert_array_equal(
            table["initial_position_km_z"], flown["initial_position_km"][:, 2]
        )
        np.testing.assert_array_equal(
            table["departure_epoch"].dt.tz_convert(None), flown["departure_epoch"]
        )
        assert (table["outcome"] == "arrived").sum() == (flown["outcome"] == 1).sum()
    assert list(text.columns[1:]) == list(analysis.table(flown).columns)
    assert pyarrow.parquet.read_schema("a.parquet").field(DAYS).metadata[b"units"] == b"d"


def test_a_flights_history_is_a_table_too(nominal, tmp_path):
    table = pd.read_parquet(campaign.export(nominal, tmp_path / "a.parquet", case=0))
    stored = analysis.history(nominal)["wheel_speed_deg_s"][0].dropna("time_days")
    np.testing.assert_array_equal(table.filter(regex="^wheel_._speed")[:-1], stored)
    assert table["time_days"].iloc[-1] == nominal[DAYS].item()


def read_plainly(path):
    """Seconds from the first epoch, to the nanosecond, the states, and the error stated in m."""
    text = path.read_text()
    rows = np.array([line.split() for line in text.splitlines() if line.startswith("20")])
    epochs = rows[:, 0].astype("datetime64[ns]")
    (stated,) = re.findall("out by up to about (.*) m", text)
    seconds = (epochs - epochs[0]) / np.timedelta64(1, "s")
    return seconds, rows[:, 1:].astype(float), float(stated.replace(",", ""))


def interpolated(seconds, states, time):
    """By Hermite's polynomial of degree 7, as the header asks."""
    first = np.clip(np.searchsorted(seconds, time) - 2, 0, len(seconds) - 4)
    rows = slice(first, first + 4)
    return KroghInterpolator(np.repeat(seconds[rows] - time, 2), states[rows].reshape(8, 3))(0)


def fly_low(path, client, **overrides):
    """Two hours in a low orbit."""
    epoch = overrides.pop("epoch", "2025-05-25T14:06:08.654321Z")
    state = {"epoch": epoch, "frame": "MCI", "position_km": [1900, 0, 0]}
    state["velocity_km_s"] = [0, 0.1, 1.6]
    settings = {"departure": {"orbit": "state", "epoch": epoch, "state": state}}
    return campaign.run(settings, path, client, overrides={"max_days": 7200.1 / 86400} | overrides)


@pytest.mark.parametrize(
    ("step_s", "outage_days", "least_m", "most_m"),
    [(20, 0, 0, 1e-3), (600, 0, 1e-3, 10), (20, 0.0301, 1e-4, 3e-3)],
)
def test_an_oem_interpolates_by_its_own_header(
    client, tmp_path, step_s, outage_days, least_m, most_m
):
    """The flight ends 0.1 s after a sample. At 600 s, the samples also start out at 60 s."""
    overrides = {"outage.start_days": 0.02, "outage.duration_days": outage_days}
    overrides |= {"model": "point-mass", "history.dense_hours": 0.5}
    # A target this far off keeps the thrust from flipping between two samples.
    overrides |= {"target.semilatus_rectum_km": 4000, "target.inclination_deg": 86}
    flown = fly_low(tmp_path / "low.zarr", client, **overrides)
    path = campaign.export(flown, tmp_path / "a.oem", step_s=step_s)
    assert "INTERPOLATION = HERMITE\nINTERPOLATION_DEGREE = 7\n" in path.read_text()
    seconds, states, stated_m = read_plainly(path)
    times, truth, _ = read_plainly(campaign.export(flown, tmp_path / "b.oem", step_s=7))
    found = np.array([interpolated(seconds, states, time) for time in times])
    error_m = 1000 * np.linalg.norm(found - truth[:, :3], axis=1).max()
    assert least_m < error_m < most_m
    # Below 0.01 mm, the digits that are written set the error.
    if outage_days:  # The error of a switch is stated for its worst place within a step.
        assert error_m < stated_m < 2 * error_m
    else:
        assert stated_m == pytest.approx(error_m, rel=0.6, abs=1e-5)


def test_the_states_kept_are_evenly_graded_whatever_the_samples(random):
    for _ in range(200):
        dense = np.arange(random.integers(0, 50)) * random.uniform(0.01, 600)
        seconds = np.union1d(dense, np.arange(random.integers(1, 60)) * 600.0)
        seconds = np.append(seconds, seconds[-1] + 10 ** random.uniform(-3, 2.7))
        kept = evenly_graded(seconds)
        steps = np.diff(seconds[kept])
        assert (kept[0], kept[-1]) == (0, len(seconds) - 1)
        assert (steps[:-1] > 0.499 * steps[1:]).all()


def test_a_leap_second_is_written_as_one(client, tmp_path):
    overrides = {"epoch": "2016-12-31T23:59:50.25Z", "max_days": 20 / 86400, "model": "point-mass"}
    flown = fly_low(tmp_path / "leap.zarr", client, **overrides, **{"history.step_s": 1})
    _, epochs, _ = read_oem(campaign.export(flown, tmp_path / "a.oem"))
    assert epochs[10].isot == "2016-12-31T23:59:60.250"
    assert (epochs.tai - epochs[0].tai).sec == pytest.approx(np.arange(21), abs=1e-7)
    text = pd.read_csv(campaign.export(flown, tmp_path / "a.csv", case=0))["epoch"]
    assert (text[10], text.is_unique) == ("2016-12-31T23:59:60.250000Z", True)
    stamps = pd.read_parquet(campaign.export(flown, tmp_path / "a.parquet", case=0))["epoch"]
    assert list(np.flatnonzero(stamps.isna())) == [10]


def test_a_failed_wheel_has_the_number_that_the_settings_give_it(client, tmp_path):
    failure = {"wheels.failed_wheel": 1, "wheels.failure_days": 0}
    flown = fly_low(tmp_path / "failed.zarr", client, **failure)
    path = campaign.export(flown, tmp_path / "a.parquet", case=0)
    table = pd.read_parquet(path)
    still = [table[f"wheel_{number}_speed_deg_s"].std() == 0 for number in (1, 2, 3, 4)]
    assert still == [True, False, False, False]
    assert len(table.filter(regex="^wheel").columns) == 4
    meaning = pyarrow.parquet.read_schema(path).field("wheel_1_speed_deg_s").metadata
    assert meaning[b"long_name"].endswith(b"wheel 1")
    assert list(analysis.history(flown)["wheel_number"]) == [1, 2, 3, 4]


def test_a_dataset_that_outlives_its_store_exports_its_own_flight_or_nothing(client, tmp_path):
    drawn = {"errors.thrust_factor": {"uniform": [0.5, 1]}, "cases": 1, "model": "point-mass"}
    old = fly_low(tmp_path / "a.zarr", client, **drawn)
    (tmp_path / "a.zarr").rename(tmp_path / "moved.zarr")
    fly_low(tmp_path / "a.zarr", client, **drawn, seed=1)
    with pytest.raises(InputError, match="no longer holds the flights"):
        campaign.export(old, tmp_path / "a.oem")
    _, states, _ = read_plainly(campaign.export(old, tmp_path / "a.oem", step_s=60))
    final = MCI_TO_J2000.apply(old["final_position_km"][0].values.copy())
    assert states[-1, :3] == pytest.approx(final, abs=1e-8)
    with pytest.raises(InputError, match="does not fly as it did"):
        campaign.export(
            old.assign(propellant_kg=old["propellant_kg"] * 2), tmp_path / "b.oem", step_s=60
        )


def test_netcdf_holds_the_cases_or_a_flight_as_the_store_does(flown, optimized, tmp_path):
    seeded = flown.assign(noise_seed=flown["case"] + 2**32 - 40)
    for dataset in (optimized, seeded):
        cases = xr.load_dataset(campaign.export(dataset, tmp_path / "a.nc"), decode_timedelta=False)
        xr.testing.assert_equal(cases, dataset)
    assert cases.attrs["title"] == flown.attrs["title"]
    assert cases["outcome"].attrs["flag_values"].dtype == cases["outcome"].dtype == np.int8
    one = xr.load_dataset(campaign.export(flown, tmp_path / "a.nc", case=3), decode_timedelta=False)
    stored = analysis.history(flown)["wheel_speed_deg_s"].sel(case=3).dropna("time_days")
    np.testing.assert_array_equal(one["wheel_speed_deg_s"][:-1], stored)
    assert (one["case"], one["epoch"][0]) == (3, flown["departure_epoch"][3])
    assert list(one["wheel_number"]) == [1, 2, 3, 4]


def test_every_output_goes_to_a_url_and_leaves_no_local_folder(perilune, refused, swept, tmp_path):
    store, memory = swept.encoding["source"], fsspec.filesystem("memory")
    folder = f"memory://{tmp_path.name}"
    for command, name in [
        ("report", "a.html"),
        *(("export", f"a.{end}") for end in ("csv", "nc", "parquet")),
    ]:
        for _ in range(1 + (command == "export")):
            result = perilune(command, f"file://{store}", "--out", f"{folder}/{name}")
            assert (result.exit_code, result.stdout) == (0, f"{folder}/{name}\n")
    assert len(pd.read_csv(f"{folder}/a.csv")) == swept.sizes["case"]
    analysis.figures.cdf(swept).save(f"{folder}/a.png")
    assert memory.cat(f"{folder}/a.png").startswith(b"\x89PNG")
    memory.pipe(f"{folder}/theirs.csv", b"x")
    assert "Choose another name" in refused("export", store, "--out", f"{folder}/theirs.csv")
    assert "nowhere://a.csv cannot be" in refused("export", store, "--out", "nowhere://a.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "guarded"),
    [(name, True) for name in ("=1+1", " +A1", "-x", "@SUM(A1)", "\t=1", "007", "1e5", "Mar-25")]
    + [(name, False) for name in ("Gateway", 'a,"b"\n=1', "Étude 月", "2025 study", "Mars", "")],
)
def test_a_name_stays_text_in_a_spreadsheet(make_cases, tmp_path, name, guarded):
    dataset = make_cases({DAYS: [40, np.nan]}, outcome=[1, 0], settings={"name": name})
    with analysis.export(dataset, tmp_path / "a.csv").open(
        encoding="utf-8-sig", newline=""
    ) as file:
        rows = list(csv.DictReader(file))
    assert [row["campaign"] for row in rows] == ["'" * guarded + name] * 2
    assert (rows[1]["outcome"], rows[1][DAYS]) == ("pending", "")


def test_bad_arguments_are_refused_and_nothing_is_overwritten(refused, flown, tmp_path):
    (tmp_path / "inputs.csv").write_text("spacecraft.mass_kg\n15000\n")
    (tmp_path / "other.parquet").write_text("not ours")
    for arguments, expected in [
        (["a.xlsx"], "must end in .csv or .parquet or .oem"),
        (["a.oem"], "Choose it with --case"),
        (["a.oem", "--case", -1], "holds 0 to 31"),
        (["a.oem", "--case", 0, "--step-s", 0], "--step-s 0.0 is out of range"),
        (["a.csv", "--step-s", 60], "Give --case too"),
        (["inputs.csv"], "Choose another name"),
        (["other.parquet"], "Choose another name"),
    ]:
        assert expected in refused("export", flown.encoding["source"], "--out", *arguments)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["inputs.csv", "other.parquet"]
    assert (tmp_path / "inputs.csv").read_text() == "spacecraft.mass_kg\n15000\n"
