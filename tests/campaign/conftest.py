import pytest
import xarray as xr

from campaign.settings import load_settings, to_toml


@pytest.fixture(scope="session")
def quick():
    """The paper's dispersions on flights of a few hours, with an outage inside them."""
    return load_settings(
        "paper",
        {
            "cases": 40,
            "max_days": 0.25,
            "outage.start_days": {"uniform": [0.05, 0.1]},
            "outage.duration_days": {"uniform": [0.01, 0.05]},
            "history.cases": 20,
        },
    )


@pytest.fixture
def quick_file(quick, tmp_path):
    path = tmp_path / "quick.toml"
    path.write_text(to_toml(quick))
    return path


@pytest.fixture(scope="session")
def flown(quick, client, tmp_path_factory):
    """The store of an undisturbed run of `quick`. Copy it before changing it."""
    import campaign

    out = tmp_path_factory.mktemp("flown") / "quick.zarr"
    campaign.run(quick, out, client)
    return out


@pytest.fixture(scope="session")
def assert_same_store():
    """Every array is exactly equal, and so is every attribute, as a plain reader sees them."""

    def check(found, expected):
        for group in (None, "history"):
            first, second = (
                xr.open_zarr(path, group=group, chunks=None).load() for path in (found, expected)
            )
            xr.testing.assert_identical(first, second)

    return check


@pytest.fixture(scope="session")
def contents():
    """Every file under a folder, with its bytes."""
    return lambda folder: {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
