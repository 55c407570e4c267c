"""The segments of a CCSDS Orbit Ephemeris Message (OEM), in key-value or XML form."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from models.trajectories.nodes import CENTRES, Segment, epochs_to_et, split_at_repeats

# These differ by under 0.03 arcsecond, and SPICE too treats them as one.
_FRAMES = ("EME2000", "J2000", "ICRF", "ICRF2", "ICRF3", "GCRF")
_CENTRES = CENTRES | {str(code): code for code in CENTRES.values()}
_DEFAULT_DEGREE, _HIGHEST_DEGREE = 7, 27
_KEY = re.compile(r"^[ \t]*([A-Za-z_]+)[ \t]*=[ \t]*(.*)", re.MULTILINE)
_VERSION = re.compile("CCSDS_OEM_VERS", re.IGNORECASE)
_ROOT = re.compile(r"<(\w+:)?oem[\s>]")
_IN_KM = {"km": 1.0, "m": 1e-3}
_UNITS = dict.fromkeys("XYZ", _IN_KM) | {
    f"{axis}_DOT": {f"{unit}/s": size for unit, size in _IN_KM.items()} for axis in "XYZ"
}


def is_oem(text: str) -> bool:
    return bool(_VERSION.search(text) or _ROOT.search(text))


def read_oem(text: str) -> list[Segment]:
    """A ValueError's text goes on from the file's name."""
    try:
        parsed = _parse_xml(text) if text.lstrip().startswith("<") else _parse_key_values(text)
    except (ValueError, LookupError, SyntaxError, AttributeError) as error:
        reason = str(error).removeprefix("Error on ").rstrip(".")
        raise ValueError(f"is not a valid OEM ({reason}). Mend it") from None
    objects = {str(raw["header"].get("OBJECT_NAME")).strip().upper() for raw in parsed}
    if len(objects) > 1:
        raise ValueError(f"holds {' and '.join(sorted(objects)[:2])}. Keep one's segments")
    return [part for raw in parsed if raw["data"] for part in _segments(raw["header"], raw["data"])]


def _parse_key_values(text: str) -> list[dict[str, Any]]:
    from oem.parsers import parse_kvn_oem  # Late: it loads Astropy.

    # The parser wants the version first, spaces around "=" and no empty value.
    # Lines keep their numbers.
    start = found.start() if (found := _VERSION.search(text)) else 0
    version, _, rest = text[start:].partition("\n")
    text = version + "\n" * (text.count("\n", 0, start) + 1) + rest
    text = _KEY.sub(lambda key: f"{key[1].upper()} = {key[2]}" if key[2].strip() else "", text)
    return parse_kvn_oem(io.StringIO(text))[1]


def _parse_xml(text: str) -> list[dict[str, Any]]:
    """In any namespace, alone or among an NDM's messages. The `oem` package reads neither."""
    from defusedxml.ElementTree import fromstring

    root = fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return [
        {
            "header": {entry.tag: entry.text for entry in segment.iterfind("metadata/*")},
            "data": [_state(vector) for vector in segment.iterfind("data/stateVector")],
        }
        for message in root.iter("oem")
        for segment in message.iter("segment")
    ]


def _state(vector: Element) -> list[Any]:
    epoch = vector.findtext("EPOCH", "").strip()
    row: list[Any] = [epoch]
    for name, sizes in _UNITS.items():
        if (entry := vector.find(name)) is None:
            raise ValueError(f"the state at {epoch} has no {name}")
        unit = entry.get("units", next(iter(sizes))).strip().lower()
        if unit not in sizes:
            raise ValueError(f"{name} at {epoch} is in {unit}, and not in {' or '.join(sizes)}")
        row.append(float(entry.text or "") * sizes[unit])
    return row


def _segments(header: Mapping[str, str | None], rows: Sequence[Sequence[Any]]) -> Iterator[Segment]:
    meta = {key: value.strip().upper() for key, value in header.items() if value}
    for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
        if key not in meta:
            raise ValueError(f"has a segment with no {key}. Add it")
    if (centre := _CENTRES.get(meta["CENTER_NAME"].replace("_", " "))) is None:
        raise ValueError(
            f"is centred on {meta['CENTER_NAME']}. Give an orbit near the Moon, "
            "centred on the EARTH or the MOON"
        )
    if meta["REF_FRAME"] not in _FRAMES:
        raise ValueError(f"is in the frame {meta['REF_FRAME']}. Export it in EME2000 or ICRF")
    epochs = [row[0] for row in rows]
    ends = [meta.get("USEABLE_START_TIME", epochs[0]), meta.get("USEABLE_STOP_TIME", epochs[-1])]
    et = epochs_to_et(epochs + ends, meta["TIME_SYSTEM"])
    states = np.array([row[1:7] for row in rows])
    whole = Segment(et[:-2], states, centre, (et[-2], et[-1]), *_interpolation(meta))
    return split_at_repeats(whole, epochs)


def _interpolation(meta: Mapping[str, str]) -> tuple[bool, int]:
    method = meta.get("INTERPOLATION", "LAGRANGE")
    degree = "1" if method == "LINEAR" else meta.get("INTERPOLATION_DEGREE", str(_DEFAULT_DEGREE))
    if not method.startswith(("LAGRANG", "HERMIT", "LINEAR")):
        raise ValueError(f"asks for {method} interpolation. Give LAGRANGE, HERMITE or LINEAR")
    if not degree.isdecimal() or not 1 <= int(degree) <= _HIGHEST_DEGREE:
        raise ValueError(f"has an INTERPOLATION_DEGREE of {degree}. Give 1 to {_HIGHEST_DEGREE}")
    return method.startswith("HERMIT"), int(degree)
