"""What a chain costs: its burn, a terminal cost, and any penalty on a low periapsis.

A terminal cost is a function of `Chain.ending`. It takes complex arrays along (variable, ...), so
that a complex step differentiates it exactly. An objective's `penalty_weight` is that on the square
of each patch point's `periapsis_violation`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from models.mechanics.integrate import Array
from models.optimal.problem import Problem, Target
from models.optimal.segments.chain import TIDE
from models.optimal.segments.segment import BURN, CLOCK, STATE, Chain, flatness

_MARGIN = 0.3
"""The safe altitude per unit of eccentricity, since the tide moves a long orbit's periapsis."""
_SOFTNESS = 2e-3
"""Rounds off the estimate of the burn to come at the target, where it has a corner."""
_SOFTEST = 15.0
"""The least stiffness, times the transfer's burn. Empirical."""


def periapsis_violation(patch_points: Array) -> tuple[Array, Array]:
    """How far each periapsis is below a safe radius, as a logarithm, and the gradient of that."""
    shape = patch_points[:, 1:3]
    eccentricity = np.linalg.norm(shape, axis=1) + 1e-12
    flat, by_shape = flatness(*shape.T)
    depth = np.log((1 + _MARGIN * eccentricity) * (1 + eccentricity) / flat) - patch_points[:, 0]
    by_eccentricity = _MARGIN / (1 + _MARGIN * eccentricity) + 1 / (1 + eccentricity)
    by_eccentricity -= by_shape * eccentricity
    gradient = np.zeros((len(depth), STATE))
    gradient[:, 0], gradient[:, 1:3] = -1, shape * (by_eccentricity / eccentricity)[:, None]
    return np.maximum(depth, 0), gradient


def costate_jumps(patch_points: Array, penalty_weight: float) -> Array:
    """(patch point, state): the gradient of the periapsis penalty. The costate falls by it."""
    depth, gradient = periapsis_violation(patch_points)
    return penalty_weight * depth[:, None] * gradient


def jump_jacobians(patch_points: Array, penalty_weight: float) -> Array:
    """(patch point, state, state): that penalty's Hessian."""
    nudges = 1e-7 * np.eye(STATE)
    above, below = (
        costate_jumps((patch_points[:, None, :STATE] + each).reshape(-1, STATE), penalty_weight)
        for each in (nudges, -nudges)
    )
    return (above - below).reshape(-1, STATE, STATE) / 2e-7


def shortfalls(target: Target, ending: Array) -> tuple[Array, Array, Array]:
    """In size, shape and plane, each as about the speed that it would take to make up."""
    size, l, m, n, s = ending[:5]
    speed = np.exp(-size / 2)
    lever = np.sqrt(target.speed * speed)
    tilt, wanted_tilt = np.sqrt(n * n + s * s + 1e-30), np.tan(target.inclination / 2)
    node = (n / tilt, s / tilt)
    if target.node is not None:
        node = (np.cos(target.node), np.sin(target.node))
        chord = 2 / np.sqrt((1 + tilt**2) * (1 + wanted_tilt**2))
        plane = [chord * (n - wanted_tilt * node[0]), chord * (s - wanted_tilt * node[1])]
    else:
        plane = [2 * np.arctan(tilt) - target.inclination]
    if target.periapsis is not None:
        along = target.eccentricity * np.cos(target.periapsis)
        across = target.eccentricity * np.sin(target.periapsis)
        shape = [l - along * node[0] + across * node[1], m - along * node[1] - across * node[0]]
    else:
        shape = [np.sqrt(l * l + m * m + 1e-30) - target.eccentricity]
    by_size = speed - target.speed
    return by_size, 2 / 3 * lever * np.array(shape), np.pi / 2 * lever * np.array(plane)


@dataclass(frozen=True)
class CostToGo:
    """For a chain that stops short: an estimate of the burn still to come, after Edelbaum."""

    problem: Problem
    penalty_weight: float = 0.2

    def terminal_cost(self, ending: Array) -> Array:
        target, exhaust_velocity = self.problem.target, self.problem.exhaust_velocity
        size, shape, plane = shortfalls(target, ending)
        # The estimate is for near-circular orbits and no tide, and is far too low without these
        # empirical factors. The tide pumps an eccentricity that a weak engine cannot remove.
        tide = self.problem.third_bodies * TIDE * np.exp(ending[0])
        weight = (1 + 0.5 * tide / self.problem.thrust) / np.sqrt(flatness(*ending[1:3])[0])
        squared = size**2 + weight * np.sum(shape**2, axis=0) + np.sum(plane**2, axis=0)
        delta_v = np.sqrt(squared + _SOFTNESS**2)
        return (ending[BURN] - exhaust_velocity) * np.expm1(-delta_v / exhaust_velocity)


@dataclass(frozen=True)
class TargetConstraint:
    """The target as a constraint, by the method of multipliers (an augmented Lagrangian)."""

    target: Target
    clock: float | None
    """The time of flight times the thrust, if that is given."""
    multipliers: Array
    stiffness: float
    """The penalty parameter: the weight on the square of the errors."""
    scale: float
    """About the whole transfer's burn."""
    penalty_weight: float = 0.0

    def errors(self, ending: Array) -> Array:
        late = 0 * ending[0] if self.clock is None else ending[CLOCK] - ending[STATE] - self.clock
        size, shape, plane = shortfalls(self.target, ending)
        return np.array([size, *shape, *plane, late])

    def terminal_cost(self, ending: Array) -> Array:
        errors = self.errors(ending).T
        return np.sum(errors * (self.multipliers + 0.5 * self.stiffness * errors), axis=-1).T

    def miss(self, chain: Chain) -> float:
        return float(np.linalg.norm(self.errors(chain.ending)))

    def softened_for(self, chain: Chain) -> Self:
        """So that the penalty's pull on this chain is small beside the multipliers."""
        stiffness = min(self.stiffness, 0.05 / (self.miss(chain) + 1e-12))
        return replace(self, stiffness=max(_SOFTEST / self.scale, stiffness))

    @classmethod
    def of(cls, target: Target, clock: float | None, chain: Chain, penalty_weight: float) -> Self:
        """With the multipliers that best explain the chain's last costate."""
        blank = cls(target, clock, np.zeros(0), 0.0, chain.clock, penalty_weight)
        probes = chain.ending[:, None] + 1e-30j * np.eye(STATE + 1, STATE)
        gradients = blank.errors(probes).imag.T / 1e-30
        multipliers = np.linalg.lstsq(gradients, chain.end[STATE:], rcond=None)[0].astype(float)
        return replace(blank, multipliers=multipliers).softened_for(chain)


Objective = CostToGo | TargetConstraint


def cost(objective: Objective, chain: Chain) -> float:
    depth, _ = periapsis_violation(chain.patch_points)
    on_the_way = chain.costs.sum() + objective.penalty_weight / 2 * np.sum(depth**2)
    return float(chain.end[BURN] + on_the_way + objective.terminal_cost(chain.ending))


def expansion(objective: Objective, chain: Chain) -> tuple[Array, Array]:
    """The gradient and the Hessian of the cost in the ending."""
    axes, nudge = np.eye(STATE + 1), 1e-6
    probes = chain.ending[:, None] + nudge * np.hstack([np.zeros((STATE + 1, 1)), axes, -axes])
    gradients = objective.terminal_cost(probes[:, None] + 1e-30j * axes[:, :, None]).imag / 1e-30
    hessian = (gradients[:, 1 : STATE + 2] - gradients[:, STATE + 2 :]) / (2 * nudge)
    return gradients[:, 0] + axes[BURN], (hessian + hessian.T) / 2
