"""Small OEMs of a two-body orbit, each with one trap. The right states are Kepler's, in MCI."""

from pathlib import Path

import numpy as np
import pytest

import campaign
from campaign.sampling.departure import departure_orbit, departure_states
from campaign.settings import load_settings
from models.errors import InputError

FOLDER = Path(__file__).parent / "inputs" / "oem"
EARLY = ("2026-03-08T12:10:00.000024", [7858.581, -15282.57, -57826.663, 65.502, 73.81, 138.174])
LATE = ("2026-03-08T13:25:00.000024", [8151.52, -14946.957, -57191.709, 64.684, 75.354, 144.048])
RIGHT = {
    "control": LATE,
    "last-1s-hermite": LATE,
    "last-4us-lagrange": LATE,
    "mps": EARLY,
    "namespace": EARLY,
    "ndm": EARLY,
    "burn-1s": (
        "2026-03-08T12:45:00.000024",
        [7995.743, -15126.815, -57533.64, 65.127, 74.529, 140.9],
    ),
    "hole": ("2026-03-10T12:30", [-2530.16, -162.734, 2949.433, -1315.085, -709.475, -393.191]),
    "hourly": ("2026-03-10T11:45", [1477.929, 1538.009, 2724.996, -1459.582, -449.125, 606.414]),
}
"""In km and m/s, to three decimals."""


def departure(path, epoch):
    settings = load_settings({"departure": {"orbit": path, "epoch": epoch}})
    epochs = np.array([epoch], "datetime64[us]")
    return departure_states(settings, departure_orbit(settings), epochs)[0] * np.repeat([1, 1e3], 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RIGHT)
def test_the_departure_is_keplers(name):
    epoch, state = RIGHT[name]
    assert departure(FOLDER / f"{name}.oem", epoch) == pytest.approx(state, abs=1e-3)


def test_artemis_i_is_read_up_to_its_jump_and_not_within_it(shared_data):
    path = shared_data / "oem" / "Artemis_I_excerpt.oem"
    # A cubic through the two neighbouring states gives this.
    right = [81469.483, -16083.072, -6455.783]
    assert departure(path, "2022-11-24T01:00:43.643")[:3] == pytest.approx(right, abs=1e-3)
    with pytest.raises(InputError, match=r"a jump of about 26\d km between .*01:02:44Z"):
        campaign.check({"departure": {"orbit": path, "epoch": "2022-11-24T01:05"}})


@pytest.mark.parametrize("factor", [1000, 0])
def test_check_refuses_velocities_in_metres_or_left_at_zero(factor, refused, tmp_path):
    lines = [line.split() for line in (FOLDER / "control.oem").read_text().splitlines()]
    for words in lines:
        if len(words) == 7:
            words[4:] = [str(factor * float(word)) for word in words[4:]]
    (tmp_path / "a.oem").write_text("\n".join(map(" ".join, lines)))
    changes = ["--set", "departure.orbit=a.oem", "--set", f"departure.epoch={LATE[0]}"]
    assert "Check their units" in refused("check", "paper", *changes)


def test_a_state_coasted_for_months_draws_a_warning():
    for epoch, count in (("2025-06-25", 0), ("2025-07-28", 1)):
        found = campaign.check("paper-nominal", overrides={"departure.epoch": epoch})["warnings"]
        assert sum("no station keeping" in warning for warning in found) == count
