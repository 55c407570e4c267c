"""The segments of an OEM file, in key-value or XML form, checked and in ephemeris time."""

import contextlib
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from oem.parsers import parse_kvn_oem, parse_xml_oem

from models.errors import InputError
from models.text import read_text
from models.time import tt_to_et, utc_to_et

MAX_OEM_BYTES = 500 * 10**6

# These differ by under 0.03 arcsecond, and SPICE too treats them as one.
_FRAMES = ("EME2000", "J2000", "ICRF", "ICRF2", "ICRF3", "GCRF")
_CENTRES = {"EARTH": True, "399": True, "MOON": False, "LUNA": False, "301": False}
_SECONDS_BEHIND_TT = {"TT": 0.0, "TAI": 32.184, "GPS": 51.184}
_DEFAULT_DEGREE, _HIGHEST_DEGREE = 7, 27
_EPOCH = re.compile(
    r"(\d{4})-(?:(\d\d-\d\d)|(\d{3}))T([01]\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:\.\d*)?)Z?"
)
_KEY = re.compile(r"^[ \t]*([A-Za-z_]+)[ \t]*=[ \t]*", re.MULTILINE)


class Segment(NamedTuple):
    et: NDArray[np.float64]
    states: NDArray[np.float64]
    """J2000, km and km/s, about the Earth or else the Moon."""
    is_about_earth: bool
    span_et: tuple[float, float]
    """The part that the file calls useable."""
    is_hermite: bool
    degree: int


def read_segments(path: Path) -> list[Segment]:
    parsed = _parse(path)
    try:
        objects = {str(raw["header"].get("OBJECT_NAME")).strip().upper() for raw in parsed}
        if len(objects) > 1:
            raise ValueError(f"holds {' and '.join(sorted(objects)[:2])}. Keep one's segments")
        segments = [_segment(raw["header"], raw["data"]) for raw in parsed if raw["data"]]
        if not segments:
            raise ValueError("holds no states. Export it again")
    except ValueError as error:
        raise InputError(f"{path} {error}.") from None
    return segments


def _parse(path: Path) -> list[dict[str, Any]]:
    text = read_text(path, MAX_OEM_BYTES)
    if (start := text.upper().find("CCSDS_OEM_VERS")) < 0:
        raise InputError(
            f"{path} is neither an SPK kernel nor an OEM, which starts with CCSDS_OEM_VERS. "
            "Give one of the two."
        )
    try:
        if text.lstrip().startswith("<"):
            return parse_xml_oem(io.StringIO(text.lstrip()))[1]
        # The parser wants the version first and spaces around "=". Lines keep their numbers.
        version, _, rest = text[start:].partition("\n")
        text = version + "\n" * (text.count("\n", 0, start) + 1) + rest
        text = _KEY.sub(lambda key: f"{key[1].upper()} = ", text)
        return parse_kvn_oem(io.StringIO(text))[1]
    except (ValueError, LookupError, SyntaxError, AttributeError) as error:
        reason = str(error).removeprefix("Error on ").rstrip(".")
        raise InputError(f"{path} is not a valid OEM ({reason}). Mend it.") from None


def _segment(header: Mapping[str, str | None], rows: Sequence[Sequence[Any]]) -> Segment:
    meta = {key: value.strip().upper() for key, value in header.items() if value}
    for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
        if key not in meta:
            raise ValueError(f"has a segment with no {key}. Add it")
    if meta["CENTER_NAME"] not in _CENTRES:
        raise ValueError(
            f"is centred on {meta['CENTER_NAME']}. Give an orbit near the Moon, "
            "centred on the EARTH or the MOON"
        )
    if meta["REF_FRAME"] not in _FRAMES:
        raise ValueError(f"is in the frame {meta['REF_FRAME']}. Export it in EME2000 or ICRF")

    def to_et(epochs: Sequence[str]) -> NDArray[np.float64]:
        return _to_et(epochs, meta["TIME_SYSTEM"])

    et, states = to_et([row[0] for row in rows]), np.array([row[1:7] for row in rows])
    is_new = np.append(True, np.diff(et) > 0)
    is_repeat = np.append(False, (np.diff(et) == 0) & (states[1:] == states[:-1]).all(axis=1))
    for wrong, problem in (
        (~np.isfinite(states).all(axis=1), "is not finite. Mend it"),
        (~(is_new | is_repeat), "is not later than the one before. Start a new segment there"),
    ):
        if wrong.any():
            raise ValueError(f"has a state at {rows[wrong.argmax()][0]} that {problem}")
    first, last = to_et(
        [meta.get("USEABLE_START_TIME", rows[0][0]), meta.get("USEABLE_STOP_TIME", rows[-1][0])]
    )
    span = float(max(first, et[0])), float(min(last, et[-1]))
    if span[0] > span[1]:
        raise ValueError("has a segment with no state in its useable times. Mend them")
    is_about_earth = _CENTRES[meta["CENTER_NAME"]]
    return Segment(et[is_new], states[is_new], is_about_earth, span, *_interpolation(meta))


def _interpolation(meta: Mapping[str, str]) -> tuple[bool, int]:
    method = meta.get("INTERPOLATION", "LAGRANGE")
    degree = "1" if method == "LINEAR" else meta.get("INTERPOLATION_DEGREE", str(_DEFAULT_DEGREE))
    if not method.startswith(("LAGRANG", "HERMIT", "LINEAR")):
        raise ValueError(f"asks for {method} interpolation. Give LAGRANGE, HERMITE or LINEAR")
    if not degree.isdecimal() or not 1 <= int(degree) <= _HIGHEST_DEGREE:
        raise ValueError(f"has an INTERPOLATION_DEGREE of {degree}. Give 1 to {_HIGHEST_DEGREE}")
    return method.startswith("HERMIT"), int(degree)


def _to_et(epochs: Sequence[str], system: str) -> NDArray[np.float64]:
    # Seconds are kept apart, for their full precision and for the 60 of a leap second.
    minutes, seconds = map(np.array, zip(*map(_minute_and_second, epochs), strict=True))
    if system == "UTC":
        return utc_to_et(minutes) + seconds
    reading = (minutes - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "s") + seconds
    if system in ("TDB", "ET"):
        return reading
    if system not in _SECONDS_BEHIND_TT:
        raise ValueError(f"has the TIME_SYSTEM {system}. Export it in UTC, TDB, TT, TAI or GPS")
    return tt_to_et(reading + _SECONDS_BEHIND_TT[system])


def _minute_and_second(epoch: str) -> tuple[np.datetime64, float]:
    if match := _EPOCH.fullmatch(epoch.strip().upper()):
        year, month_and_day, day_of_year, hour, minute, second = match.groups()
        with contextlib.suppress(ValueError):
            start = np.datetime64(f"{year}-{month_and_day or '01-01'}T{hour}:{minute}")
            return start + np.timedelta64(int(day_of_year or 1) - 1, "D"), float(second)
    raise ValueError(f'has the epoch "{epoch[:40]}". Write epochs as 2025-05-25T14:06:08.000')
