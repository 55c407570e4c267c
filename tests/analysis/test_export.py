import csv

import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet
import pytest
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.spatial.transform import Rotation

import analysis
import campaign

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
    for part, name in ((slice(3), "position_km"), (slice(3, 6), "velocity_km_s")):
        expected = MCI_TO_J2000.apply(np.vstack([history[name], row[f"final_{name}"]]))
        np.testing.assert_allclose(states[:, part], expected, rtol=0, atol=1e-9)
    elapsed_s = (epochs.tdb - Time(row["departure_epoch"].values).tdb).sec
    # NAIF's one-term formula for TDB is good to 30 µs at each end.
    assert elapsed_s == pytest.approx(np.append(history["time_days"], row[DAYS]) * 86400, abs=1e-4)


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
    np.testing.assert_array_equal(table.filter(like="wheel_speed")[:-1], stored)
    assert table["time_days"].iloc[-1] == nominal[DAYS].item()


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
