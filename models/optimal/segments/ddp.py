"""Lowering the cost of a chain, by differential dynamic programming (Jacobson and Mayne).

The control of a segment is its first costate. Along an extremal the cost changes by λ dx - λ' dx'
between its ends, so a segment's Jacobian gives the cost's gradient, and its Hessian but for terms
that vanish with the jumps of the costate. At a minimum there are no jumps.
"""

from typing import NamedTuple

import numpy as np

from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.optimal.hamiltonian import anomaly_rate
from models.optimal.segments import objectives
from models.optimal.segments.chain import concatenated, elements_of, first_state, halved
from models.optimal.segments.objectives import Objective, cost
from models.optimal.segments.segment import CLOCK, STATE, Chain, Propagator

_SHORTEST, _MOST_SEGMENTS, _HALVINGS = 0.2, 1000, 3
_NEARLY_FOCAL = 0.15
"""Where the last costate follows the first by less than this, Γ is too large to trust."""

_SHARES = (1.0, 0.5, 0.2, 0.06)
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e4
_FARTHEST_SHIFT = 0.2
"""Of the departure in one iteration, in radians of anomaly."""
_ON_COSTATE, _ON_STATE = 0.3, 10.0
"""How the damping weighs a change of each. Empirical."""


class Linearised(NamedTuple):
    """Each segment's linear model. Its reach Γ is -d(last state) / d(last costate)."""

    jacobians: Array
    roots: Array
    """Γ's eigenvectors, times the square roots of the eigenvalues' sizes."""
    signs: Array
    """Of the eigenvalues. They are positive unless the segment passes a focal point."""
    metric: Array
    """Added to the change of the last costate with the first, it damps a step by |Γ|."""


def _linearised(propagator: Propagator, chain: Chain) -> tuple[Chain, Linearised] | None:
    """A segment that nears a focal point hides a way downhill, so it is cut in two first."""
    halvings = 0
    while (model := _model(propagator, chain)) is not None:
        least = np.linalg.svd(model.jacobians[:, STATE:, STATE:], compute_uv=False)[:, -1]
        is_focal = (model.signs < 0).any(axis=1) | (least < _NEARLY_FOCAL)
        is_long = is_focal & (chain.spans > _SHORTEST)
        if halvings == _HALVINGS or not is_long.any() or len(is_long) >= _MOST_SEGMENTS:
            return chain, model
        chain, halvings = halved(propagator, chain, is_long), halvings + 1
    return None


def _model(propagator: Propagator, chain: Chain) -> Linearised | None:
    jacobians = propagator.transitions(chain)
    if jacobians is None or not np.isfinite(jacobians).all():
        return None
    b, d = jacobians[:, :STATE, STATE:], jacobians[:, STATE:, STATE:]
    reach = -b @ np.linalg.pinv(d)
    values, vectors = np.linalg.eigh((reach + reach.swapaxes(1, 2)) / 2)
    # Γ is symmetric, so its asymmetry measures the error of the finite differences.
    error = np.abs(reach - reach.swapaxes(1, 2)).max(axis=(1, 2))
    noise = 3 * error + 1e-5 * np.abs(values).max(axis=1) + 1e-5
    signs = np.where(values < -noise[:, None], -1.0, 1.0)
    metric = (vectors * signs[:, None]) @ vectors.swapaxes(1, 2) @ d
    return Linearised(jacobians, vectors * np.sqrt(np.abs(values))[:, None], signs, metric)


class Policy(NamedTuple):
    steps: Array
    """(segment, costate)."""
    gains: Array
    """(segment, costate, state and first clock): the feedback on a change in them."""
    shift_s: float
    slope: float
    """Of the cost, in the share of the step that is taken."""


class Descent:
    """Remembers from one call to the next how far its model can be trusted."""

    def __init__(self, propagator: Propagator) -> None:
        self.propagator, self.damping, self.has_settled = propagator, 0.1, False
        self.holds_epoch = False

    @property
    def is_stuck(self) -> bool:
        """No step, however short, lowered the cost."""
        return self.damping >= _MOST_DAMPING

    def run(self, chain: Chain, objective: Objective, iterations: int, gain: float) -> Chain:
        """Stops early, with `has_settled`, once a step promises less than `gain`."""
        self.has_settled, self.damping = False, min(self.damping, 1.0)
        for _ in range(iterations):
            linear = _linearised(self.propagator, chain)
            if linear is None or (step := self._step(*linear, objective, gain)) is None:
                self.damping = _MOST_DAMPING
                break
            chain = step
            if self.has_settled:
                break
        return chain

    def adopt(self, chain: Chain, objective: Objective) -> Chain | None:
        """A chain that was flown in another way, steered back towards its patch points."""
        flown = self.propagator.fly(chain.et, chain.patch_points, chain.spans)
        if flown is None or (linear := _linearised(self.propagator, flown)) is None:
            return None
        chain, model = linear
        while not self.is_stuck:
            policy = self._policy(chain, objective, model)
            if policy and (linked := self._follow(chain, policy, 0.0)):
                return linked
            self.damping = max(3 * self.damping, 0.003)
        return None

    def _step(
        self, chain: Chain, model: Linearised, objective: Objective, gain: float
    ) -> Chain | None:
        before = cost(objective, chain)
        while not self.is_stuck:
            policy = self._policy(chain, objective, model)
            for share in _SHARES if policy else ():
                assert policy is not None
                self.has_settled = abs(policy.slope) * (1 + self.damping) < gain
                moved = self._follow(chain, policy, share)
                fall = before - cost(objective, moved) if moved else -np.inf
                if fall > 0.1 * share * abs(policy.slope):
                    self.damping *= {1.0: 0.25, 0.5: 1.0}.get(share, 2.5)
                    self.damping = max(self.damping, _LEAST_DAMPING)
                    return moved
                if self.has_settled:
                    return chain
            self.damping = max((8 if policy else 3) * self.damping, 0.003)
        return None

    def _policy(self, chain: Chain, objective: Objective, model: Linearised) -> Policy | None:
        """The backward pass. `gradient` and `hessian` are of the cost from a patch point onward."""
        gradient, hessian = objectives.expansion(objective, chain)
        jumps = objectives.costate_jumps(chain.patch_points, objective.penalty_weight)
        jump_gradients = objectives.jump_jacobians(chain.patch_points, objective.penalty_weight)
        count, slope = len(chain.patch_points), 0.0
        steps, gains = np.empty((count, STATE)), np.empty((count, STATE, STATE + 1))
        a, c = np.eye(STATE + 1), np.zeros((STATE, STATE + 1))
        lengths = chain.ends[:, CLOCK] - chain.patch_points[:, CLOCK]
        weights = _ON_STATE * np.diag(np.arange(STATE + 1) < STATE)
        for segment in reversed(range(count)):
            of_state = model.jacobians[segment, :STATE]
            of_costate = model.jacobians[segment, STATE:]
            a[:STATE, :STATE], b = of_state[:, :STATE], of_state[:, STATE:]
            c[:, :STATE], d = of_costate[:, :STATE], of_costate[:, STATE:]
            jump = gradient[:STATE] - chain.ends[segment, STATE:]
            hessian = hessian + self.damping * lengths[segment] * weights
            damped = d + _ON_COSTATE * self.damping * model.metric[segment]
            by_costate = damped - hessian[:STATE, :STATE] @ b
            by_state = hessian[:STATE] @ a - c
            try:
                root = model.roots[segment]
                curvature = root.T @ hessian[:STATE, :STATE] @ root + np.diag(model.signs[segment])
                if np.linalg.eigvalsh(curvature)[0] + _ON_COSTATE * self.damping < 0:
                    return None
                solved = np.linalg.solve(by_costate, np.column_stack([jump, by_state]))
            except np.linalg.LinAlgError:
                return None
            step, feedback = steps[segment], gains[segment] = solved[:, 0], solved[:, 1:]
            coupling = by_state.T @ b
            slope += float(jump @ b @ step)
            gradient[:STATE] = chain.patch_points[segment, STATE:] + a[:STATE, :STATE].T @ jump
            gradient += coupling @ step
            hessian = a.T @ hessian @ a - a[:STATE].T @ c + coupling @ feedback
            hessian = (hessian + hessian.T) / 2
            gradient[:STATE] += jumps[segment]
            hessian[:STATE, :STATE] += jump_gradients[segment]
        shift_s, more = self._shift(chain, gradient, hessian)
        return Policy(steps, gains, shift_s, slope + more)

    def _shift(self, chain: Chain, gradient: Array, hessian: Array) -> tuple[float, float]:
        """Newton's step in the epoch, within the window, and the cost's slope along it."""
        first, last = self.propagator.problem.window.et[[0, -1]]
        if first == last or self.holds_epoch:
            return 0.0, 0.0
        radian_s = TU_S / anomaly_rate(elements_of(chain.patch_points[0]))[0]
        nudge_s = min(1e-3 * radian_s, 600.0)
        early, now, late = (self._start(chain, chain.et + k * nudge_s) for k in (-1, 0, 1))
        rate, bend = (late - early) / (2 * nudge_s), (late - 2 * now + early) / nudge_s**2
        slope, curvature = gradient @ rate, abs(rate @ hessian @ rate + gradient @ bend)
        shift_s = -slope / (curvature + abs(slope) / (_FARTHEST_SHIFT * radian_s) + 1e-300)
        shift_s = np.clip(shift_s / (1 + self.damping), first - chain.et, last - chain.et)
        return float(shift_s), float(slope * shift_s)

    def _start(self, chain: Chain, et: float) -> Array:
        problem = self.propagator.problem
        state = first_state(problem, problem.departure(et), chain)
        return np.append(state, state[CLOCK])

    def _follow(self, chain: Chain, policy: Policy, share: float) -> Chain | None:
        """The forward pass: each segment starts where the last has ended."""
        et, points, parts = chain.et + share * policy.shift_s, chain.patch_points, []
        state = self._start(chain, et)[:STATE] if policy.shift_s else points[0, :STATE]
        delay = state[CLOCK] - points[0, CLOCK]
        planned = points[:, STATE:] + share * policy.steps + delay * policy.gains[:, :, STATE]
        for segment, point in enumerate(np.empty_like(points)):
            feedback = policy.gains[segment, :, :STATE] @ (state - points[segment, :STATE])
            point[:STATE], point[STATE:] = state, planned[segment] + feedback
            if (part := self.propagator.fly(et, point[None], chain.spans[segment, None])) is None:
                return None
            parts.append(part)
            state = part.ends[0, :STATE]
        return concatenated(parts)
