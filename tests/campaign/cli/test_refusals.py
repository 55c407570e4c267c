"""Bad input gets one line and status 2, before any worker starts, and changes nothing."""

import pytest
import xarray as xr

THOUSAND = str(list(range(1000, 2000)))


@pytest.fixture(autouse=True)
def _no_cluster(monkeypatch):
    monkeypatch.setattr(
        "campaign.flying.executor.connect", lambda *_, **__: pytest.fail("a cluster was started")
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["spacecraft.thrust_N=7"], "Did you mean spacecraft.thrust_n?"),
        (["thrust_n=7"], "Did you mean spacecraft.thrust_n?"),
        (["spacecraft.mass_kg=-1"], "spacecraft.mass_kg: -1 is out of range"),
        (["spacecraft.mass_kg=nan"], "spacecraft.mass_kg: the value is not finite"),
        (["spacecraft.mass_kg=heavy"], "spacecraft.mass_kg: 'heavy' is not a number"),
        (["spacecraft.mass_kg={normal=[100,1000]}"], "Add bounds"),
        (["spacecraft.mass_kg={uniform=[2,1]}"], "Put the lower end first"),
        (["spacecraft.mass_kg=[1,2]"], "does not say how to vary it"),
        (["wheels.axes=[[1,0,0],[0,1,0],[1,1,0]]"], "wheels.axes: the axes are coplanar"),
        (["target.semilatus_rectum_km=100"], "target.semilatus_rectum_km: 100 is out of range"),
        (["target.eccentricity=0.5"], "periapsis is below the Moon's surface"),
        (["target.eccentricity={uniform=[0,0.5]}"], "in case"),
        (["target.inclination_deg=180"], "target.inclination_deg: 180 is out of range"),
        (["departure.epoch=2700-01-01"], "departure.epoch: 2700-01-01T00:00:00Z is out of range"),
        (["departure.epoch=2040-01-01"], "is outside the built-in Gateway"),
        (["departure.orbit=gatway"], 'Give "gateway", "state", "elements" or the path'),
        (["model=3dof"], "model: '3dof' is not known"),
        (["cases=0"], "cases: 0 is out of range"),
        (["cases"], "write KEY=VALUE"),
        (["cluster.jobs=4"], 'Set cluster.kind = "slurm"'),
        (["cases=10000001"], "over the limit"),
        (["cases=1000000", f"spacecraft.mass_kg={{sweep={THOUSAND}}}"], "limit is 10,000,000"),
        (
            [f"spacecraft.mass_kg={{sweep={THOUSAND}}}", f"attitude.a_s2={{sweep={THOUSAND}}}"],
            "has 1,000,000 points",
        ),
        (["attitude.period_s=0.001"], "1,000,000,000 steps"),
        (["history.step_s=1"], "history.step_s: a history would hold"),
        (["cases=100000", "history.cases=100000"], "history.cases: 100,000 histories take"),
    ],
)
def test_a_bad_setting_is_named(changes, words, refused, tmp_path):
    options = [word for change in changes for word in ("--set", change)]
    assert words in refused("run", "paper", "--out", "x.zarr", *options)
    assert words in refused("check", "paper", *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--workers", "0"], "--workers 0 is out of range"),
        (["--workers", "2", "--scheduler", "127.0.0.1:1"], "Give only one"),
        (["--scheduler", "missing.json"], "neither a scheduler's address nor a scheduler file"),
        (["--out", "s3://bucket/x.zarr"], "not a local path"),
        (["--out", "."], "cannot become a store"),
    ],
)
def test_a_bad_option_is_named(options, words, refused, tmp_path):
    assert words in refused("run", "paper", *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"cases = 1,5", "line 1"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"#" * 1_100_000, "the limit is 1 MB"),
    ],
    ids=["syntax", "binary", "huge"],
)
def test_a_bad_campaign_file_is_named(content, words, refused, tmp_path):
    (tmp_path / "a.toml").write_bytes(content)
    line = refused("run", "a.toml")
    assert line.startswith("a.toml")
    assert words in line


def test_a_missing_campaign_lists_the_examples(refused):
    assert "paper-nominal" in refused("run", "papr")


def test_a_limit_on_the_propellant_left_is_not_steered_to_a_min_on_that_used(refused):
    reserve = "requirements.reserve={ min = { propellant_left_kg = 5 }, probability = 0.9 }"
    line = refused("check", "paper", "--set", reserve)
    assert line.endswith("It needs spacecraft.propellant_kg, the propellant loaded.")


def test_an_output_path_that_holds_something_else_is_left_alone(refused, tmp_path, contents):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "thesis.tex").write_text("mine")
    xr.Dataset({"a": ("x", [1.0])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = contents(tmp_path)
    for out in ("notes.txt", "folder", "other.zarr"):
        assert f"{out} already exists" in refused("run", "paper", "--out", out)
        assert "is not a Perilune store" in refused("status", out)
        assert "is not a Perilune store" in refused("replay", out, 0, "--out", "new.zarr")
    assert "cannot be written" in refused("run", "paper", "--out", "notes.txt/x.zarr")
    assert "inside the store" in refused("run", "paper", "--out", "other.zarr/x.zarr")
    assert "already exists" in refused("init", "notes.txt")
    assert contents(tmp_path) == before
