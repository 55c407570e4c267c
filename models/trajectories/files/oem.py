"""The segments of a CCSDS Orbit Ephemeris Message (OEM), in key-value or XML form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml.ElementTree import fromstring

from models.trajectories.files.segment import CENTRES, Segment, epochs_to_et, split_at_repeats

# These differ by under 0.03 arcsecond, and SPICE too treats them as one.
_FRAMES = ("EME2000", "J2000", "ICRF", "ICRF2", "ICRF3", "GCRF")
_CENTRES = CENTRES | {str(code): code for code in CENTRES.values()}
_DEFAULT_DEGREE, _HIGHEST_DEGREE = 7, 27
_ENTRY = re.compile(r"([A-Za-z_]+)[ \t]*=[ \t]*(.*)")
_NUMBERS = re.compile(r"([-+.\d\se]|nan|inf)+", re.IGNORECASE)
_SECTION_AFTER = {
    ("header", "META_START"): "metadata",
    ("metadata", "META_STOP"): "data",
    ("data", "META_START"): "metadata",
    ("data", "COVARIANCE_START"): "covariance",
    ("covariance", "COVARIANCE_STOP"): "covariance",
    ("covariance", "META_START"): "metadata",
}
_VERSION = re.compile("CCSDS_OEM_VERS", re.IGNORECASE)
_ROOT = re.compile(r"<(\w+:)?oem[\s>]")
_IN_KM = {"km": 1.0, "m": 1e-3}
_UNITS = dict.fromkeys("XYZ", _IN_KM) | {
    f"{axis}_DOT": {f"{unit}/s": size for unit, size in _IN_KM.items()} for axis in "XYZ"
}


class _Block(NamedTuple):
    """A segment as the file writes it."""

    metadata: dict[str, str]
    rows: list[list[Any]]
    """Each is an epoch's text, the position and the velocity, and perhaps the acceleration."""


def is_oem(text: str) -> bool:
    return bool(_VERSION.search(text) or _ROOT.search(text))


def read_oem(text: str) -> list[Segment]:
    """A ValueError's text follows the file's name."""
    try:
        blocks = _parse_xml(text) if text.lstrip().startswith("<") else _parse_key_values(text)
    except (ValueError, LookupError, SyntaxError) as error:
        raise ValueError(f"is not a valid OEM ({str(error).rstrip('.')}). Mend it") from None
    objects = {block.metadata.get("OBJECT_NAME", "none").strip().upper() for block in blocks}
    if len(objects) > 1:
        raise ValueError(f"holds {' and '.join(sorted(objects)[:2])}. Keep one's segments")
    return [segment for block in blocks if block.rows for segment in _segments(*block)]


def _parse_key_values(text: str) -> list[_Block]:
    """Whatever stands before the version is skipped, and so are comments and covariances."""
    if not (version := _VERSION.search(text)):
        raise ValueError("it does not start with CCSDS_OEM_VERS")
    blocks: list[_Block] = []
    section, first_line = "header", text.count("\n", 0, version.start()) + 1
    for number, line in enumerate(map(str.strip, text[version.start() :].split("\n")), first_line):
        entry = _ENTRY.fullmatch(line)
        if not line or line.upper().startswith("COMMENT") or (entry and not entry[2]):
            continue
        try:
            if (section, line) in _SECTION_AFTER:
                section = _SECTION_AFTER[section, line]
                if line == "META_START":
                    blocks.append(_Block({}, []))
            elif section == "data":
                _add_state(blocks[-1], line)
            elif section == "covariance":
                _check_covariance(line, entry)
            elif not entry:
                raise ValueError(f"the {section} must be written as KEY = value")
            elif section == "metadata":
                if (key := entry[1].upper()) in blocks[-1].metadata:
                    raise ValueError(f"{key} is given twice")
                blocks[-1].metadata[key] = entry[2]
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return blocks


def _add_state(block: _Block, line: str) -> None:
    epoch, *numbers = line.split()
    if len(numbers) not in (6, 9) or (block.rows and len(numbers) != len(block.rows[0]) - 1):
        raise ValueError("a state is an epoch and 6 numbers, or 9 in all of a segment's states")
    block.rows.append([epoch, *map(float, numbers)])


def _check_covariance(line: str, entry: re.Match[str] | None) -> None:
    """So that states, or metadata, which stray among the covariances are not lost in silence."""
    if not (entry[1].upper() in ("EPOCH", "COV_REF_FRAME") if entry else _NUMBERS.fullmatch(line)):
        raise ValueError("this is no part of a covariance, and META_START does not come before it")


def _parse_xml(text: str) -> list[_Block]:
    """In any namespace, alone or among an NDM's messages."""
    root = fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return [
        _Block(
            {entry.tag: entry.text for entry in segment.iterfind("metadata/*") if entry.text},
            [_state(vector) for vector in segment.iterfind("data/stateVector")],
        )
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


def _segments(metadata: Mapping[str, str], rows: Sequence[Sequence[Any]]) -> Iterator[Segment]:
    meta = {key: value.strip().upper() for key, value in metadata.items()}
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
