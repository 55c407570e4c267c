"""States and frames from SPICE. Each question is put with only its own kernels loaded."""

from ctypes import c_double, c_int
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.files.spice.library import call, session

MOON = 301


def states_about_moon(body: int, et: ArrayLike, *kernels: str | Path) -> NDArray[np.float64]:
    """(..., 6) in J2000, km and km/s."""
    states, state, light_time = np.empty((np.size(et), 6)), (c_double * 6)(), (c_double * 1)()
    view = np.ctypeslib.as_array(state)
    with session(*kernels):
        for row, time in enumerate(np.ravel(et).tolist()):
            call("spkgeo", body, float(time), b"J2000", MOON, state, light_time)
            states[row] = view
    return states.reshape(*np.shape(et), 6)


def frame_centre(frame: str, *kernels: Path) -> int | None:
    """The code of the body on which a frame is centred, or None if there is no such frame."""
    code, centre, found = c_int(), c_int(), c_int()
    with session(*kernels):
        call("namfrm", frame, code)
        if code.value:
            call("frinfo", code.value, centre, c_int(), c_int(), found)
    return centre.value if found.value else None


def frame_axes(frame: str, et: NDArray[np.float64], *kernels: Path) -> NDArray[np.float64]:
    """(time, axis, xyz) in J2000."""
    axes, matrix = np.empty((len(et), 9)), (c_double * 9)()
    view, name = np.ctypeslib.as_array(matrix), frame.encode()
    with session(*kernels):
        for row, time in enumerate(et.tolist()):
            call("pxform", b"J2000", name, float(time), matrix)
            axes[row] = view
    return axes.reshape(-1, 3, 3)
