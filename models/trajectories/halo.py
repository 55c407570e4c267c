"""Carry the 9:2 southern L2 halo orbit from the circular three-body problem to the ephemeris."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from models.environment import ephemeris
from models.environment.synodic import synodic_axes
from models.mechanics.constants import DAY_S
from models.mechanics.elements import STATE_UNITS
from models.mechanics.frames import j2000_to_mci
from models.mechanics.integrate import Array
from models.trajectories.propagate import propagate

# Its apolune in the circular restricted problem: rotating frame, barycentre as origin.
_MASS_PARAMETER = 0.0121505856
_APOLUNE_POSITION = np.array([1.02202821 - (1 - _MASS_PARAMETER), 0.0, -0.18210140])
_APOLUNE_VELOCITY = np.array([0.0, -0.10327095, 0.0])

_LARGEST_GAP = 1e-6  # Canonical units: 2 m, and 2 mm/s.
_TRUSTED_GAP_KM = 5000.0
_MOST_ITERATIONS = 30
_NUDGE = 1e-7


def _first_guess(apolune_et: Array) -> Array:
    """The three-body apolune, in a frame that turns and stretches with the real Moon."""
    earth = ephemeris.earth_state_j2000(apolune_et)
    moon, moon_velocity = j2000_to_mci(-earth[:, :3]), j2000_to_mci(-earth[:, 3:])
    distance = np.linalg.norm(moon, axis=1, keepdims=True)
    spin = np.cross(moon, moon_velocity) / distance**2
    stretch = np.sum(moon * moon_velocity, axis=1, keepdims=True) / distance**2
    axes = synodic_axes(apolune_et)
    position = distance * (_APOLUNE_POSITION @ axes)
    relative = distance * np.linalg.norm(spin, axis=1, keepdims=True) * (_APOLUNE_VELOCITY @ axes)
    velocity = relative + np.cross(spin, position) + stretch * position
    return np.hstack([position, velocity]) / STATE_UNITS


def converge(apolune_et: Array) -> Array:
    """Canonical states at these times that join into one coast, by multiple shooting."""
    table = ephemeris.sample(apolune_et[0], apolune_et[-1])
    nodes = _first_guess(apolune_et)
    # Corrections are least in the three-body problem's units, where a speed counts as the
    # distance that it covers while the Moon turns through a radian.
    radian_s = 27.321661 * DAY_S / (2 * np.pi)
    size = np.repeat([1.0, 1.0 / radian_s], 3) / STATE_UNITS
    weights = scipy.sparse.diags_array(np.tile(size**2, len(nodes)))

    def coast(starts: Array) -> Array:
        return propagate(starts, apolune_et[:-1], apolune_et[1:], table)

    for _ in range(_MOST_ITERATIONS):
        ends = coast(nodes[:-1])
        gaps = (ends - nodes[1:]).ravel()
        if np.abs(gaps).max() < _LARGEST_GAP:
            return nodes
        if not np.isfinite(gaps).all():
            break
        with ThreadPoolExecutor(6) as threads:
            nudged = threads.map(coast, nodes[:-1] + _NUDGE * np.eye(6)[:, None])
            columns = [(each - ends) / _NUDGE for each in nudged]
        transitions = scipy.sparse.block_diag(list(np.stack(columns, axis=-1)))
        shape = (gaps.size, nodes.size)
        jacobian = transitions @ scipy.sparse.eye_array(*shape) - scipy.sparse.eye_array(
            *shape, k=6
        )
        # Levenberg and Marquardt's damping: a slow drift of phase over hundreds of revolutions
        # costs almost nothing, so plain Newton steps run away along it.
        damping = np.mean((gaps.reshape(-1, 6) / size) ** 2) / _TRUSTED_GAP_KM**2
        normal = jacobian @ weights @ jacobian.T + damping * weights.tocsr()[6:, 6:]
        multipliers = scipy.sparse.linalg.spsolve(normal.tocsc(), gaps)
        nodes -= (weights @ jacobian.T @ multipliers).reshape(nodes.shape)
    raise RuntimeError("The Gateway orbit did not converge.")
