"""One flight as a CCSDS Orbit Ephemeris Message (502.0-B-2), in keyword-value text."""

import unicodedata
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from analysis.formats import hermite
from analysis.store import labels, reader
from analysis.store.flight_history import Flight
from models.errors import doubt
from models.mechanics.frames import mci_to_j2000
from models.mechanics.time import utc_text_after

MARK = "ORIGINATOR = PERILUNE"

_LONGEST_NAME = 200
_TOLERATED_ERROR_M = 1.0


def write(one: Flight, path: Path) -> None:
    """Moon-centred ICRF states in km and km/s, at UTC epochs."""
    kept = hermite.evenly_graded(one.seconds)
    # To the nanosecond, since a low orbit covers 1.6 mm in a microsecond.
    stamps = utc_text_after(one.row["departure_epoch"].values[0], one.seconds[kept])
    vectors = (one.series(name).values[kept] for name in ("position_km", "velocity_km_s"))
    states = np.hstack([mci_to_j2000(vector) for vector in vectors])
    comments = [f"Simulated flight, {one.title}"]
    if "outcome" in one.row:
        comments.append(f"Outcome: {labels.OUTCOME_NAMES[one.row['outcome'].item()]}")
    comments.append(_accuracy(one, one.seconds[kept], states))
    degree = 2 * min(hermite.NODES, len(stamps)) - 1
    header = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        MARK,
        "",
        "META_START",
        f"OBJECT_NAME = {_ascii(reader.settings(one.row).get('name', '')) or 'PERILUNE'}",
        f"OBJECT_ID = {one.title.upper().replace(' ', '-')}",
        "CENTER_NAME = MOON",
        "REF_FRAME = ICRF",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {stamps[0]}",
        f"STOP_TIME = {stamps[-1]}",
        "INTERPOLATION = HERMITE",
        f"INTERPOLATION_DEGREE = {degree}",
        "META_STOP",
        "",
        *(f"COMMENT {comment}" for comment in comments),
    ]
    line = "{} {:.9f} {:.9f} {:.9f} {:.12f} {:.12f} {:.12f}\n"
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("\n".join(header) + "\n")
        file.writelines(line.format(t, *x) for t, x in zip(stamps, states.tolist(), strict=True))


def _accuracy(one: Flight, seconds: np.ndarray, states: np.ndarray) -> str:
    """A comment on the error between the states, which is also a doubt if it is large."""
    error_m = 1000 * np.append(hermite.errors_km(seconds, states), _switching_error_km(one)).max()
    size = f"up to about {float(f'{error_m:.2g}'):,g} m" if error_m >= 0 else "an unknown amount"
    if not error_m <= _TOLERATED_ERROR_M:
        step_s = np.diff(seconds).max()
        cure = f"--step-s {60 if step_s > 120 else step_s / 4:.2g}"
        if reader.is_optimization(one.row):
            cure = "optimization.history_step_s a lower value"
        doubt(
            f"The states are up to {step_s:.0f} s apart, and a position interpolated between them "
            f"is out by {size}. To interpolate, give {cure}."
        )
    return f"Interpolated as above, a position is out by {size}"


def _switching_error_km(one: Flight) -> float:
    steps_s, off = np.diff(one.seconds), one.engine_off
    switching, thrusting_s = steps_s[off[1:] != off[:-1]], steps_s[~off[:-1]].sum()
    if not (len(switching) and thrusting_s and "delta_v_km_s" in one.row):
        return 0.0
    mean_acceleration = np.nan_to_num(one.row["delta_v_km_s"].item()) / thrusting_s
    return hermite.error_at_a_switch_km(switching.max(), mean_acceleration)


def _ascii(text: str) -> str:
    """One line of the standard's characters. Readers take `=` and `[` for syntax."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    plain = "".join(c if c.isprintable() and c not in "=[]" else " " for c in letters)
    return " ".join(plain.split())[:_LONGEST_NAME].strip()
