"""One thruster's throttle levels, bundled or from a CSV file. Imports no compiler."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models.errors import InputError, doubt
from models.files.table import first_few, read_columns
from models.mechanics.constants import STANDARD_GRAVITY_M_S2

POWER, THRUST, FLOW = range(3)
"""The columns of a table, in kW, N and kg/s. Its rows rise in power and in thrust."""
MAX_TABLE_BYTES = 1_000_000
MOST_LEVELS = 1000

_KEY = "thrusters.table"
# As data sheets name the columns, the best first: the array must supply all that the power
# processing unit takes. The power of the discharge or of the beam is only a part of that.
_POWERS = (
    *("PPU input power", "PPU power", "system input power", "system power", "total input power"),
    *("total power", "input power", "power in", "power", "thruster input power", "thruster power"),
)
_NEWTONS = {"mN": 1.0, "N": 1e3, "uN": 1e-3, "µN": 1e-3}
_HEADINGS = {
    "power_kw": {
        f"{words} ({unit})": factor
        for words in _POWERS
        for unit, factor in {"kW": 1.0, "W": 1e-3}.items()
    },
    "thrust_mn": {f"thrust ({unit})": factor for unit, factor in _NEWTONS.items()},
    "specific_impulse_s": {
        words + unit: 1.0
        for words in ("specific impulse", "Isp", "total Isp", "total specific impulse")
        for unit in (" (s)", " (sec)", " (seconds)", "")
    },
}
_LEAST_EFFICIENCY = 0.002
"""Real thrusters give over 0.05, and a slip of a thousand in a unit gives under 0.001."""

BUNDLED = {
    # NASA's Advanced Electric Propulsion System, after Hofer and others (IEPC 2019), as tabulated
    # in NASA's EMTG.
    "aeps": (
        (2.7, 167.5, 1760.0),
        (6.3, 395.5, 1960.0),
        (8.3, 479.1, 2321.0),
        (10.4, 545.7, 2595.0),
        (12.5, 612.9, 2826.0),
        (13.1, 630.3, 2897.0),
    )
}


def throttle_table(source: str | Path) -> NDArray[np.float64]:
    """From the name of a bundled table, or the path of a file."""
    rows = np.array(BUNDLED[source]) if isinstance(source, str) else _read(source)
    power_kw, thrust_n, impulse_s = (rows * (1.0, 1e-3, 1.0)).T
    return np.column_stack([power_kw, thrust_n, thrust_n / (STANDARD_GRAVITY_M_S2 * impulse_s)])


def _read(path: Path) -> NDArray[np.float64]:
    columns = read_columns(_KEY, path, _HEADINGS, MAX_TABLE_BYTES)
    rows = np.column_stack(list(columns.values()))
    rows = np.unique(rows[rows[:, :2].any(axis=1)], axis=0)  # Some data sheets list "off".
    if problem := _problem(rows):
        raise InputError(f"{_KEY}: {path} {problem}")
    efficiency = 0.5e-6 * rows[:, 1] * STANDARD_GRAVITY_M_S2 * rows[:, 2] / rows[:, 0]
    if (is_odd := (efficiency > 1) | (efficiency < _LEAST_EFFICIENCY)).any():
        row = is_odd.argmax()
        doubt(
            f"{_KEY}: {path}: at {rows[row, 0]:g} kW the jet would carry {efficiency[row]:.2g} "
            "times the power put in. Check that the units are kW, mN and s, or as the header says."
        )
    return _used_levels(path, rows)


def _problem(rows: NDArray[np.float64]) -> str | None:
    if not 1 <= len(rows) <= MOST_LEVELS:
        return f"has {len(rows):,} levels. Give from 1 to {MOST_LEVELS:,}."
    for name, column in zip(_HEADINGS, rows.T, strict=True):
        if (is_wrong := ~(np.isfinite(column) & (column > 0))).any():
            return f"has {column[is_wrong][0]:g} for {name}. Give every level values above 0."
    return None


def _used_levels(path: Path, rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those that give the most thrust for their power. Of equals, that which burns the least."""
    rows = rows[np.lexsort((-rows[:, 2], -rows[:, 1], rows[:, 0]))]
    is_used = np.diff(np.maximum.accumulate(rows[:, 1]), prepend=0) > 0
    if unused := [f"{thrust:g} mN at {power:g} kW" for power, thrust, _ in rows[~is_used]]:
        doubt(
            f"{_KEY}: {path}: {len(unused):,} of {len(rows):,} levels "
            f"{'are' if unused[1:] else 'is'} never used, since another gives as much thrust for "
            f"no more power: {first_few(unused)}. To fly at a higher specific impulse, keep "
            "only those rows."
        )
    return rows[is_used]
