"""One flight as a CCSDS Orbit Ephemeris Message (502.0-B-2), in keyword-value text."""

import unicodedata
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from analysis import columns, store
from analysis.flight import Flight
from models.frames import mci_to_j2000
from models.time import et_to_utc

MARK = "ORIGINATOR = PERILUNE"

_DEGREE = 7
_LONGEST_NAME = 200


def write(one: Flight, path: Path) -> None:
    """Moon-centred ICRF states in km and km/s, at UTC epochs."""
    epochs = et_to_utc(one.et)
    # A sample inside a leap second would repeat the second after it.
    rising = np.append(epochs[:-1] < np.minimum.accumulate(epochs[::-1])[::-1][1:], True)
    stamps = np.datetime_as_string(epochs[rising], "us")
    vectors = (one.series(name).values[rising] for name in ("position_km", "velocity_km_s"))
    states = np.hstack([mci_to_j2000(vector) for vector in vectors])
    comments = [f"Simulated flight, {one.title}"]
    if "outcome" in one.row:
        comments.append(f"Outcome: {columns.OUTCOME_NAMES[one.row['outcome'].item()]}")
    # Hermite interpolation of degree 2n - 1 takes n states.
    degree = min(_DEGREE, 2 * len(stamps) - 1)
    header = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        MARK,
        "",
        "META_START",
        f"OBJECT_NAME = {_ascii(store.settings(one.row).get('name', '')) or 'PERILUNE'}",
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


def _ascii(text: str) -> str:
    """One line of the standard's characters. Readers take `=` and `[` for syntax."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    plain = "".join(c if c.isprintable() and c not in "=[]" else " " for c in letters)
    return " ".join(plain.split())[:_LONGEST_NAME].strip()
