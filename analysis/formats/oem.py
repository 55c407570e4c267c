"""One flight as a CCSDS Orbit Ephemeris Message (502.0-B-2), in keyword-value text.

Its readers interpolate between the states with Hermite polynomials. So this chooses states that
suit those, and estimates the error between them.
"""

import unicodedata
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.store import labels, reader, stored_settings
from analysis.store.flight_history import Flight
from models.errors import doubt
from models.mechanics.frames import mci_to_j2000
from models.mechanics.time import utc_text_after

Array = NDArray[np.float64]

MARK = "ORIGINATOR = PERILUNE"

_LONGEST_NAME = 200
_TOLERATED_ERROR_M = 1.0
_HERMITE_POINTS = 4
"""The states in each interpolating polynomial, whose degree is one less than twice this."""
_STEEPEST_GRADING = 2.001
_BLOCK = 50_000


def write(one: Flight, path: Path) -> None:
    """Moon-centred ICRF states in km and km/s, at UTC epochs."""
    kept = evenly_graded(one.seconds)
    # To the nanosecond, since a low orbit covers 1.6 mm in a microsecond.
    stamps = utc_text_after(one.row["departure_epoch"].values[0], one.seconds[kept])
    vectors = (one.series(name).values[kept] for name in ("position_km", "velocity_km_s"))
    states = np.hstack([mci_to_j2000(vector) for vector in vectors])
    comments = [f"Simulated flight, {one.title}"]
    if "outcome" in one.row:
        comments.append(f"Outcome: {labels.OUTCOME_NAMES[one.row['outcome'].item()]}")
    comments.append(_accuracy(one, one.seconds[kept], states))
    degree = 2 * min(_HERMITE_POINTS, len(stamps)) - 1
    header = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        MARK,
        "",
        "META_START",
        f"OBJECT_NAME = {_ascii(stored_settings.document(one.row).get('name', '')) or 'PERILUNE'}",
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
    error_m = 1000 * np.append(_hermite_errors_km(seconds, states), _switching_error_km(one)).max()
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
    """The error in a step in which the engine starts or stops. More states would not reveal it."""
    steps_s, off = np.diff(one.seconds), one.engine_off
    switching, thrusting_s = steps_s[off[1:] != off[:-1]], steps_s[~off[:-1]].sum()
    if not (len(switching) and thrusting_s and "delta_v_km_s" in one.row):
        return 0.0
    mean_acceleration = np.nan_to_num(one.row["delta_v_km_s"].item()) / thrusting_s
    # The divisor is from the largest error of the polynomial through a parabola that starts there.
    return mean_acceleration * switching.max() ** 2 / 76


def _ascii(text: str) -> str:
    """One line of the standard's characters. Readers take `=` and `[` for syntax."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    plain = "".join(c if c.isprintable() and c not in "=[]" else " " for c in letters)
    return " ".join(plain.split())[:_LONGEST_NAME].strip()


def evenly_graded(seconds: Array) -> NDArray[np.intp]:
    """The samples to keep, with both ends, so that no step is under half of the one after it.

    Nor is the last under half of the one before. A polynomial through two close states magnifies
    their rounding across the long step beside them, by up to the cube of the ratio.
    """
    times, last = seconds.tolist(), len(seconds) - 1
    if last < 2:
        return np.arange(last + 1)
    is_crowded = _STEEPEST_GRADING * (times[-1] - times[-2]) < times[-2] - times[-3]
    kept = [last, last - 1 - is_crowded]
    for row in range(kept[-1] - 1, -1, -1):
        near, far = times[kept[-1]], times[kept[-2]]
        if _STEEPEST_GRADING * (near - times[row]) >= far - near:
            kept.append(row)
    kept[-1] = 0
    return np.array(kept[::-1])


def _hermite_errors_km(seconds: Array, states: Array) -> Array:
    """For the middle of each step: how far one more state in the polynomial would move it."""
    count = len(seconds)
    if count < 3:
        return np.full(count - 1, np.nan)
    points = min(_HERMITE_POINTS, count - 1)

    def of_steps(steps: NDArray[np.intp]) -> Array:
        def middle(lead: int, size: int) -> Array:
            rows = np.clip(steps - lead, 0, count - size)[:, None] + np.arange(size)
            offsets = seconds[rows] - (seconds[steps] + seconds[steps + 1])[:, None] / 2
            return _at_zero(offsets, states[rows])

        lead = (points - 1) // 2
        finer = np.array([middle(lead + extra, points + 1) for extra in (0, 1)])
        return np.linalg.norm(finer - middle(lead, points), axis=-1).max(axis=0)

    blocks = np.array_split(np.arange(count - 1), 1 + count // _BLOCK)
    return np.concatenate([of_steps(block) for block in blocks])


def _at_zero(times: Array, states: Array) -> Array:
    """The position at time 0, in Lagrange's form of Hermite's polynomial. A row for each."""
    position = np.zeros((len(times), 3))
    for point in range(times.shape[1]):
        own, others = times[:, point, None], np.delete(times, point, axis=1)
        basis = np.prod(others / (others - own), axis=1, keepdims=True)
        slope = np.sum(1 / (own - others), axis=1, keepdims=True)
        r, v = states[:, point, :3], states[:, point, 3:]
        position += basis**2 * ((1 + 2 * slope * own) * r - own * v)
    return position
