"""A polished plan as a chain, whose patch points are some of its nodes."""

import numpy as np

from models.mechanics.constants import TU_S
from models.mechanics.elements import (
    equinoctial_from_cartesian,
    geometry_of,
    position_of,
    velocity_of,
)
from models.mechanics.integrate import Array
from models.mission.meeting.costs import KNEE
from models.mission.meeting.guess import circular_speed_squared
from models.mission.meeting.motion import COSTATE, SPAN, THROTTLE, TIME, State, axes_of, node_of
from models.optimal.hamiltonian import anomaly_rate
from models.optimal.problem import Problem
from models.optimal.segments.chain import elements_of, segment_span
from models.optimal.segments.segment import (
    BURN,
    CLOCK,
    LONGITUDE,
    POINT_SIZE,
    STATE,
    Chain,
    Propagator,
    flatness,
)

_NUDGE = 1e-6
_SHORTEST, _LONGEST, _SHARE = 0.3, 30.0, 0.8
"""The limits on a segment's span, and its share of the span that suits its orbit."""


def chain_from(propagator: Propagator, et: float, plan: Array, scale: float) -> Chain | None:
    """The plan's costates are multiplied by `scale`. The chain has gaps, and is None if it is lost.

    The clock's costate is that with which each segment's Hamiltonian is the plan's.
    """
    problem = propagator.problem
    points = _states(problem, et, plan)
    points[:, STATE:] = scale * _costates(problem, plan, points)
    lengths = np.linalg.norm(plan[:-1, THROTTLE : THROTTLE + 3], axis=1) / KNEE
    burns = problem.thrust * np.diff(plan[:, TIME]) * np.minimum(lengths, 1.0)
    points[1:, BURN] = np.cumsum(burns)
    # Burning makes the spacecraft lighter, which is worth about the costate of the speed.
    worth = scale * np.abs(plan[:-1, COSTATE])
    points[:-1, STATE + BURN] = (
        1 - np.cumsum((worth * burns)[::-1])[::-1] / problem.exhaust_velocity
    )
    points[:-1, STATE + CLOCK] += scale * KNEE / 2 * lengths**2
    points[:-1, STATE + CLOCK] -= points[:-1, STATE + BURN] * np.minimum(lengths, 1.0)

    # A chain's anomaly is rounded off near e = 1.
    radii = np.linalg.norm(plan[:, :3], axis=1)
    ratio = anomaly_rate(elements_of(points.T))[0] * radii / np.sqrt(circular_speed_squared(plan))
    anomalies = np.append(0.0, np.cumsum(plan[:-1, SPAN] * (ratio[1:] + ratio[:-1]) / 2))
    rows = [0]
    for row in range(np.searchsorted(anomalies, anomalies[-1] - _SHORTEST)):
        span = min(_SHARE * segment_span(problem, points[rows[-1]]), _LONGEST)
        if anomalies[row] - anomalies[rows[-1]] >= span:
            rows.append(row)
    return propagator.fly(et, points[rows], np.diff(anomalies[[*rows, -1]]))


def _states(problem: Problem, et: float, plan: Array) -> Array:
    x = equinoctial_from_cartesian(tuple(plan.T[:3]), tuple(plan.T[3:TIME]))
    points = np.zeros((len(plan), POINT_SIZE))
    points[:, :BURN] = np.column_stack([np.log(x.p / flatness(x.l, x.m)[0]), *x[1:]])
    # A step turns by less than half a revolution, and only a turning plane can take it backward.
    ahead = np.arange(len(plan))
    points[:, LONGITUDE] = np.unwrap(x.q - ahead) + ahead
    points[:, CLOCK] = problem.thrust * (plan[:, TIME] + (et - problem.window.et[0]) / TU_S)
    return points


def _costates(problem: Problem, plan: Array, points: Array) -> Array:
    """By the chain rule, from the gradients in each node's own elements."""
    axes = axes_of(State(tuple(plan.T[:3]), tuple(plan.T[3:TIME]), plan[:, TIME]))

    def nodes(moved: Array) -> Array:
        x = elements_of(moved.T)
        at = geometry_of(x)
        state = State(position_of(x, at), velocity_of(x, at), moved[:, CLOCK] / problem.thrust)
        return np.column_stack(node_of(state, axes))

    changes = [nodes(points + d) - nodes(points - d) for d in _NUDGE * np.eye(STATE, POINT_SIZE)]
    return (np.array(changes) * plan[:, COSTATE:]).sum(axis=-1).T / (2 * _NUDGE)
