"""Solve for the built-in Gateway orbit, and compare the result with the one that is shipped.

Many neighbouring orbits close equally well, and rounding decides between them. So the package
holds one solution, which was found on an AMD Zen 5.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse.linalg

from models.environment import ephemeris
from models.mechanics.constants import DAY_S, DU_KM
from models.mechanics.elements import STATE_UNITS
from models.mechanics.frames import j2000_to_mci
from models.mechanics.integrate import Array
from models.trajectories.gateway import APOLUNE_ET, apolune_states
from models.trajectories.propagate import propagate

# The apolune in the circular restricted problem: rotating frame, barycentre as origin.
_MASS_PARAMETER = 0.0121505856
_APOLUNE_POSITION = np.array([1.02202821 - (1 - _MASS_PARAMETER), 0.0, -0.18210140])
_APOLUNE_VELOCITY = np.array([0.0, -0.10327095, 0.0])

_LARGEST_GAP = 1e-6  # Canonical units: 2 m, and 2 mm/s.
_TRUSTED_GAP_KM = 5000.0
_MOST_ITERATIONS = 30
_DIFFERENCE_STEP = 1e-7


def _first_guess(apolune_et: Array) -> Array:
    """The three-body apolune, in a frame that turns and stretches with the real Moon."""
    earth = ephemeris.earth_state_j2000(apolune_et)
    moon, moon_velocity = j2000_to_mci(-earth[:, :3]), j2000_to_mci(-earth[:, 3:])
    distance = np.linalg.norm(moon, axis=1, keepdims=True)
    spin = np.cross(moon, moon_velocity) / distance**2
    stretch = np.sum(moon * moon_velocity, axis=1, keepdims=True) / distance**2
    axes = ephemeris.synodic_axes(apolune_et)
    position = distance * (_APOLUNE_POSITION @ axes)
    relative = distance * np.linalg.norm(spin, axis=1, keepdims=True) * (_APOLUNE_VELOCITY @ axes)
    velocity = relative + np.cross(spin, position) + stretch * position
    return np.hstack([position, velocity]) / STATE_UNITS


def _multiple_shooting(apolune_et: Array) -> Array:
    """Canonical states at these times that join into one coast."""
    table = ephemeris.sample(apolune_et[0], apolune_et[-1])
    patches = _first_guess(apolune_et)
    # Corrections are least in the three-body problem's units, where a speed counts as the
    # distance that it covers while the Moon turns through a radian.
    radian_s = 27.321661 * DAY_S / (2 * np.pi)
    size = np.repeat([1.0, 1.0 / radian_s], 3) / STATE_UNITS
    weights = scipy.sparse.diags_array(np.tile(size**2, len(patches)))

    def coast(starts: Array) -> Array:
        return propagate(starts, apolune_et[:-1], apolune_et[1:], table)

    for _ in range(_MOST_ITERATIONS):
        ends = coast(patches[:-1])
        gaps = (ends - patches[1:]).ravel()
        if np.abs(gaps).max() < _LARGEST_GAP:
            return patches
        if not np.isfinite(gaps).all():
            break
        with ThreadPoolExecutor(6) as threads:
            perturbed = threads.map(coast, patches[:-1] + _DIFFERENCE_STEP * np.eye(6)[:, None])
            columns = [(each - ends) / _DIFFERENCE_STEP for each in perturbed]
        blocks = [scipy.sparse.coo_array(each) for each in np.stack(columns, axis=-1)]
        transitions = scipy.sparse.block_diag(blocks)
        own, following = (scipy.sparse.eye_array(gaps.size, patches.size, k=k) for k in (0, 6))
        jacobian = transitions @ own - following
        # Levenberg and Marquardt's damping: a slow drift of phase over hundreds of revolutions
        # costs almost nothing, so plain Newton steps run away along it.
        damping = np.mean((gaps.reshape(-1, 6) / size) ** 2) / _TRUSTED_GAP_KM**2
        normal = jacobian @ weights @ jacobian.T + damping * weights.tocsr()[6:, 6:]
        multipliers = scipy.sparse.linalg.spsolve(normal.tocsc(), gaps)
        patches -= (weights @ jacobian.T @ multipliers).reshape(patches.shape)
    raise RuntimeError("The Gateway orbit did not converge.")


if __name__ == "__main__":
    apart = _multiple_shooting(APOLUNE_ET) - apolune_states()
    print(f"The apolunes differ by up to {DU_KM * np.abs(apart[:, :3]).max():.3f} km.")
