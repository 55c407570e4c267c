"""Vector tables from JPL Horizons: as CSV, with labels or without, alone or in the API's JSON."""

import json
import re
from collections.abc import Iterator, Mapping

import numpy as np

from models.mechanics.constants import DAY_S
from models.mechanics.frames import ecliptic_to_j2000
from models.mechanics.integrate import Array
from models.trajectories.files.segment import CENTRES, Segment, epochs_to_et, split_at_repeats

_AU_KM = 149_597_870.7
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_S), "AU-D": (_AU_KM, DAY_S)}
_SCALES = {"TDB": "TDB", "CT": "TDB", "TT": "TT", "UT": "UTC", "UTC": "UTC"}
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS.split(), start=1)}
_COMPONENTS = ("X", "Y", "Z", "VX", "VY", "VZ")

_ENTRY = re.compile(r"^[ \t]*([A-Z][A-Z -]*):(.*)$", re.MULTILINE)
# An answer ends with a legend, which says "JDTDB  Julian day number" just above the next table.
_COLUMNS = re.compile(r"^[ \t]*JD(TDB|CT|TT|UTC?)\b(?!.*JULIAN)([^*]*)", re.MULTILINE)
_JSON_RESULT = re.compile(r'"result"\s*:\s*("(?:[^"\\]++|\\.)*+")?')
_RECORD = re.compile(
    r"^[ \t]*(?:\d{7}\.\d*[ \t]*[=,][ \t]*)?A\.D\. (\d{4})-([A-Z]{3})-(\d\d) ([\d:.]+)"
    r"[ \t]*(?:\(?(TDB|CT|TT|UTC?) *\)?)?[ \t]*(?:\[.*\])?",
    re.MULTILINE,
)
_LABEL = re.compile(r"\b[A-Z_]+ *=")
_NEEDED = "Ask Horizons for a vector table of positions and velocities, and keep its header"


def read_horizons(text: str) -> list[Segment]:
    """A ValueError's text follows the file's name."""
    try:
        text = _JSON_RESULT.sub(lambda found: f"\n{json.loads(found[1] or '')}\n", text)
    except ValueError:
        raise ValueError("is not a whole answer from Horizons. Download it again") from None
    # Files that were joined keep their byte-order marks.
    text = re.sub("[\N{NO-BREAK SPACE}\N{BYTE ORDER MARK}]", " ", text)
    *tables, rest = text.upper().split("$$EOE")
    if "$$SOE" in rest or any(table.count("$$SOE") > 1 for table in tables):
        raise ValueError("is cut short: a table does not end with $$EOE. Download it again")
    parts = [table.partition("$$SOE") for table in tables]
    headers = [
        {" ".join(key.split()): value.partition("{")[0].strip() for key, value in found}
        for found in (_ENTRY.findall(head) for head, _, _ in parts)
    ]
    if len(targets := {header.get("TARGET BODY NAME", "") for header in headers} - {""}) > 1:
        raise ValueError(f"holds {' and '.join(sorted(targets)[:2])}. Keep one's tables")
    return [
        segment
        for header, (head, _, body) in zip(headers, parts, strict=True)
        for segment in _segments(header, [None, *_COLUMNS.finditer(head)][-1], body)
    ]


def _segments(
    header: Mapping[str, str], columns: re.Match[str] | None, body: str
) -> Iterator[Segment]:
    kind = header.get("OUTPUT TYPE", "GEOMETRIC CARTESIAN")
    if "CARTESIAN" not in kind or "OUTPUT UNITS" not in header:
        raise ValueError(f"is not a table of vectors with its output units. {_NEEDED}")
    if "GEOMETRIC" not in kind:
        raise ValueError("is corrected for light time. Ask Horizons for geometric states")
    if header["OUTPUT UNITS"] not in _UNITS:
        raise ValueError(f"is in {header['OUTPUT UNITS']}. Ask for {', '.join(_UNITS)}")
    centre, is_ecliptic = _centre(header), _is_ecliptic(header)
    names = re.findall(r"[^\s,][^,]*", columns[2]) if columns else []
    epochs, scales, states = _records(body, names)
    scale = columns[1] if columns else header.get("START TIME", "").rpartition(" ")[2]
    scales = scales or {_SCALES.get(scale, "TDB")}  # TDB is Horizons' own scale for vectors.
    if len(scales) > 1:
        raise ValueError(f"mixes {' and '.join(sorted(scales))}. Keep to one time scale")
    length_km, time_s = _UNITS[header["OUTPUT UNITS"]]
    vectors = states.reshape(-1, 2, 3) * [[length_km], [length_km / time_s]]
    states = (ecliptic_to_j2000(vectors) if is_ecliptic else vectors).reshape(-1, 6)
    et = epochs_to_et(epochs, scales.pop())
    return split_at_repeats(Segment(et, states, centre, (et[0], et[-1])), epochs)


def _centre(header: Mapping[str, str]) -> int:
    name = header.get("CENTER BODY NAME", "")
    code = re.search(r"\((-?\d+)\)$", name)
    centre = int(code[1]) if code else CENTRES.get(name)
    if centre is None or centre not in CENTRES.values():
        raise ValueError(f"is centred on {name or 'no body'}. Ask for the centre 500@301")
    if (site := header.get("CENTER-SITE NAME", "")) not in ("", "BODY CENTER", "GEOCENTRIC"):
        raise ValueError(f"is centred on the site {site}. Ask for the centre 500@301")
    return centre


def _is_ecliptic(header: Mapping[str, str]) -> bool:
    """Older tables name the plane on a line of its own."""
    keys = ("REFERENCE FRAME", "COORDINATE SYSTM", "REFERENCE PLANE")
    frame = ", ".join(header[key] for key in keys if key in header)
    if not re.search("ICRF|J2000", frame) or re.search("B1950|FK4|OF DATE|BODY|NODE|IAU_", frame):
        raise ValueError(
            f"is in the frame {frame or '(not named)'}. Ask for ICRF or the ecliptic of J2000"
        )
    return "ECLIPTIC" in frame


def _records(body: str, columns: list[str]) -> tuple[list[str], set[str], Array]:
    """The epochs in ISO form, the time scales that stand beside them, and the numbers."""
    before, *pieces = _RECORD.split(body)
    if before.strip() or not pieces:
        raise ValueError(f"has a table that does not start with a dated state. {_NEEDED}")
    names = " ".join(columns).split()
    if names and not set(_COMPONENTS) <= set(names):
        raise ValueError(f"has no positions or no velocities. {_NEEDED}")
    cells = [cell.strip() for cell in columns if not cell.startswith("CALENDAR")]
    epochs, scales, rows = [], set(), []
    for start in range(0, len(pieces), 6):
        year, month, day, clock, scale, numbers = pieces[start : start + 6]
        clock += ":00" * (clock.count(":") == 1)
        epochs.append(f"{year}-{_MONTH_NUMBERS.get(month, 0):02}-{day}T{clock}")
        scales |= {_SCALES[scale]} if scale else set()
        words = _LABEL.sub(" ", numbers).replace(",", " ").split()
        # Only a CSV has TDB less UT among its numbers, and only that has no exponent.
        has_delta_t = "," in numbers and len(words) % 3 == 1 and "E" not in words[0]
        first = cells.index("X") if "X" in cells else int(has_delta_t)
        labels = tuple(label.rstrip("= ") for label in _LABEL.findall(numbers)[:6])
        try:
            rows.append([float(word) for word in words[first : first + 6]])
        except ValueError:
            rows.append([])
        if len(rows[-1]) < 6 or labels not in ((), _COMPONENTS):
            raise ValueError(f"has no whole position and velocity at {epochs[-1]}. {_NEEDED}")
    return epochs, scales, np.array(rows)
