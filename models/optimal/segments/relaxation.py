"""Join a chain whose gaps are too wide for Newton's method, and which `ddp` cannot fly through.

It is Newton's method with two proximal terms, as in stabilised SQP (Wright, 1998). One holds each
state near its last value, so that the chain goes downhill where the cost is not convex. The other
lets the gaps close by degrees, since at full thrust they may not all be closed at once. Both fade
as the steps succeed. The constants are empirical.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from models.mechanics.integrate import Array
from models.optimal.segments.multiple_shooting import (
    RESIDUAL,
    Formulation,
    JoinedChain,
    defects_of,
    jacobian_of,
    stepped,
)
from models.optimal.segments.segment import BURN, CLOCK, POINT_SIZE, STATE, Chain, Propagator

_ITERATIONS, _RETRIES, _SHARES = 50, 5, (1.0, 0.5, 0.25, 0.1)
_LONGEST_MOVE, _MOST_WIDENING, _DIVERGED = 0.1, 5e-3, 1e3
_ON_STATE = np.array([3.0, 10.0, 10.0, 10.0, 10.0, 0.1])
_ON_COSTATE = 0.03 * np.array([4.0, 1.0, 1.0, 1.0, 1.0, 1.0])
_ON_SPAN = 0.1


def relaxed(
    propagator: Propagator,
    chain: Chain,
    formulation: Formulation,
    residual: float = RESIDUAL,
    damping: float = 1.0,
) -> JoinedChain:
    """With the departure held. Gives the last iterate."""
    defects, last = defects_of(propagator, chain, formulation), None
    for _ in range(_ITERATIONS):
        if not residual < np.linalg.norm(defects) < _DIVERGED:
            break
        matrix = jacobian_of(propagator, chain, formulation)
        if matrix is None or not np.isfinite(matrix.data).all():
            break
        for _ in range(_RETRIES):
            try:
                step = -splu((matrix + damping * _proximal(chain)).tocsc()).solve(defects)
            except RuntimeError:  # It is singular.
                step = np.full_like(defects, np.nan)
            if found := _first_sound(propagator, chain, formulation, defects, step):
                break
            damping = max(4 * damping, 1e-3)
        else:
            break
        (chain, defects, share), move = found, _move(step)
        swings = last is not None and move @ last < -0.5 * np.sqrt((move @ move) * (last @ last))
        damping, last = damping * (2.0 if swings else 0.4 if share == 1 else 1.0), move
    return JoinedChain(
        chain, float(np.nan_to_num(np.linalg.norm(defects), nan=np.inf)), formulation
    )


def _proximal(chain: Chain) -> sparse.coo_array:
    """A patch point's state has the columns of the rows of the last segment's costate."""
    later, size = chain.patch_points[1:], POINT_SIZE * len(chain.spans) - STATE + 1
    lengths = np.diff(chain.patch_points[:, CLOCK])[:, None]
    primers = 2 * np.abs(later[:, STATE, None]) * np.exp(later[:, :1] / 2) + 0.5
    gaps = (POINT_SIZE * np.arange(len(later))[:, None] + np.arange(BURN)).ravel()
    on_state = -lengths * primers * _ON_STATE
    on_costate = -lengths / primers * np.exp(later[:, :1]) * _ON_COSTATE
    values = np.r_[on_state.ravel(), on_costate.ravel(), _ON_SPAN]
    rows, columns = (
        np.r_[gaps + STATE, gaps, size - 1],
        np.r_[gaps + STATE, gaps + POINT_SIZE, size - 1],
    )
    return sparse.coo_array((values, (rows, columns)), shape=(size, size))


def _move(step: Array) -> Array:
    """The changes in the slow elements and in the last span."""
    return np.append(step[STATE:-1].reshape(-1, POINT_SIZE)[:, :5], 0.3 * step[-1])


def _gap(defects: Array) -> float:
    """In the elements alone, at the patch points and at the end."""
    inner, final = defects[: -STATE - 1].reshape(-1, POINT_SIZE), defects[-STATE - 1 :]
    return float(np.hypot(np.linalg.norm(inner[:, :BURN]), np.linalg.norm(final[:BURN])))


def _first_sound(
    propagator: Propagator, chain: Chain, formulation: Formulation, defects: Array, step: Array
) -> tuple[Chain, Array, float] | None:
    for share in _SHARES:
        if share * np.abs(_move(step)).max() <= _LONGEST_MOVE and (
            moved := stepped(propagator, chain, share * step)
        ):
            left = defects_of(propagator, moved, formulation)
            if np.isfinite(left).all() and _gap(left) < _gap(defects) + _MOST_WIDENING:
                return moved, left, share
    return None
