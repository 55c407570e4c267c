import numpy as np
import pytest

from campaign.flying.batch import make_batch
from campaign.sampling.plan import Plan
from campaign.settings import load_settings
from models.mechanics.elements import Classical, equinoctial_from_classical, state_from_equinoctial
from models.mechanics.time import et_to_utc
from models.mission.sequence import fly


def _batch(overrides=None, *, example="paper-nominal", cases=None, times_s=None):
    settings = load_settings(example, overrides or {}, cases=cases)
    sampled = Plan(settings).cases()
    if times_s is None:
        return make_batch(settings, sampled)
    return make_batch(settings, sampled, np.ones(len(sampled), bool), np.array(times_s, float))


@pytest.fixture(scope="session")
def batch():
    return _batch


@pytest.fixture(scope="session")
def flown():
    """Fly an example with some settings changed, and with histories at the given times."""
    return lambda *args, **kwargs: fly(_batch(*args, **kwargs))


@pytest.fixture(scope="session")
def coasting():
    return {"model": "point-mass", "outage.start_days": 0, "outage.duration_days": 1000}


@pytest.fixture(scope="session")
def in_orbit():
    """The settings that depart from an orbit of these elements, in km and degrees."""

    def settings(p_km, e=0.0, i=90.0, raan=60.0, periapsis=40.0, anomaly=10.0):
        orbit = Classical(p_km / 1737.4, e, *np.radians([i, raan, periapsis, anomaly]))
        state = state_from_equinoctial(equinoctial_from_classical(orbit)).tolist()
        return {
            "departure.state": {
                "epoch": "2025-05-25T14:06:08Z",
                "frame": "MCI",
                "position_km": state[:3],
                "velocity_km_s": state[3:],
            }
        }

    return settings


@pytest.fixture(scope="session")
def nasa(shared_data):
    """NASA's Gateway orbit: rows of ephemeris time and Moon-centred J2000 state."""
    return np.loadtxt(shared_data / "gateway" / "nasa_2024-05.csv", delimiter=",", skiprows=1)


@pytest.fixture(scope="session")
def nasa_revolution(nasa):
    """The settings that depart from its first apolune, and its rows for 6.5 days from there."""
    radius = np.linalg.norm(nasa[:, 1:4], axis=1)
    start = nasa[np.where(nasa[:, 0] < nasa[0, 0] + 6.6 * 86400, radius, 0).argmax()]
    epoch = f"{et_to_utc(start[0])}Z"
    state = {"epoch": epoch, "position_km": list(start[1:4]), "velocity_km_s": list(start[4:])}
    rows = nasa[(nasa[:, 0] >= start[0]) & (nasa[:, 0] < start[0] + 6.5 * 86400)]
    return {"departure.state": state, "departure.epoch": epoch, "max_days": 6.6}, rows
