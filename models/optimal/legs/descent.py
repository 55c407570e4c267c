"""Lowering the cost of a chain, by differential dynamic programming (Jacobson and Mayne).

The control of a leg is its first costate. Along an extremal the cost changes by λ dx - λ' dx'
between its ends, so a leg's Jacobian gives the cost's gradient, and its Hessian but for terms that
vanish with the jumps of the costate. At a minimum there are no jumps.
"""

from typing import NamedTuple

import numpy as np

from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.optimal.hamiltonian import anomaly_rate
from models.optimal.legs.chain import Chain, elements_of, first_state, link
from models.optimal.legs.goals import Goal, cost, costate_jumps, expansion, jump_jacobians
from models.optimal.legs.leg import CLOCK, LONGITUDE, STATE, Legs
from models.optimal.legs.linear import Linearised, linearised

_SHARES = (1.0, 0.5, 0.2, 0.06)
_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e4
_FARTHEST_SHIFT = 0.2
"""Of the departure in one iteration, in radians of anomaly."""
_ON_COSTATE, _ON_STATE = 0.3, 10.0
"""How the damping weighs a change of each. Empirical."""


class Policy(NamedTuple):
    steps: Array
    """(leg, costate)."""
    gains: Array
    """(leg, costate, state and first clock): the feedback on a change in them."""
    shift_s: float
    slope: float
    """Of the cost, in the share of the step that is taken."""


class Descent:
    """Remembers from one call to the next how far its model can be trusted."""

    def __init__(self, legs: Legs) -> None:
        self.legs, self.damping, self.has_settled = legs, 0.1, False
        self.holds_epoch = False

    @property
    def is_stuck(self) -> bool:
        """No step, however short, lowered the cost."""
        return self.damping >= _MOST_DAMPING

    def run(self, chain: Chain, goal: Goal, iterations: int, gain: float) -> Chain:
        """Stops early, with `has_settled`, once a step promises less than `gain`."""
        self.has_settled, self.damping = False, min(self.damping, 1.0)
        for _ in range(iterations):
            linear = linearised(self.legs, chain)
            if linear is None or (step := self._step(*linear, goal, gain)) is None:
                self.damping = _MOST_DAMPING
                break
            chain = step
            if self.has_settled:
                break
        return chain

    def adopt(self, chain: Chain, goal: Goal) -> Chain | None:
        """A chain that was flown in another way, steered back towards its nodes."""
        if (flown := self.legs.fly(chain.nodes, chain.sweeps)) is None:
            return None
        if (linear := linearised(self.legs, chain._replace(flown=flown))) is None:
            return None
        chain, model = linear
        while not self.is_stuck:
            policy = self._policy(chain, goal, model)
            if policy and (linked := self._follow(chain, policy, 0.0)):
                return linked
            self.damping = max(3 * self.damping, 0.003)
        return None

    def _step(self, chain: Chain, model: Linearised, goal: Goal, gain: float) -> Chain | None:
        before = cost(goal, chain)
        while self.damping < _MOST_DAMPING:
            policy = self._policy(chain, goal, model)
            for share in _SHARES if policy else ():
                assert policy is not None
                self.has_settled = abs(policy.slope) * (1 + self.damping) < gain
                moved = self._follow(chain, policy, share)
                fall = before - cost(goal, moved) if moved else -np.inf
                if fall > 0.1 * share * abs(policy.slope):
                    self.damping *= {1.0: 0.25, 0.5: 1.0}.get(share, 2.5)
                    self.damping = max(self.damping, _LEAST_DAMPING)
                    return moved
                if self.has_settled:
                    return chain
            self.damping = max((8 if policy else 3) * self.damping, 0.003)
        return None

    def _policy(self, chain: Chain, goal: Goal, model: Linearised) -> Policy | None:
        """The backward sweep. `gradient` and `hessian` are of the cost from a node onward."""
        gradient, hessian = expansion(goal, chain)
        pushes = costate_jumps(chain.nodes, goal.wariness)
        stiffnesses = jump_jacobians(chain.nodes, goal.wariness)
        count, slope = len(chain.nodes), 0.0
        steps, gains = np.empty((count, STATE)), np.empty((count, STATE, STATE + 1))
        a, c = np.eye(STATE + 1), np.zeros((STATE, STATE + 1))
        lengths = chain.flown.ends[:, CLOCK] - chain.nodes[:, CLOCK]
        weights = _ON_STATE * np.diag(np.arange(STATE + 1) < STATE)
        for leg in reversed(range(count)):
            of_state, of_costate = model.jacobians[leg, :STATE], model.jacobians[leg, STATE:]
            a[:STATE, :STATE], b = of_state[:, :STATE], of_state[:, STATE:]
            c[:, :STATE], d = of_costate[:, :STATE], of_costate[:, STATE:]
            jump = gradient[:STATE] - chain.flown.ends[leg, STATE:]
            hessian = hessian + self.damping * lengths[leg] * weights
            by_costate = (
                d + _ON_COSTATE * self.damping * model.metric[leg] - hessian[:STATE, :STATE] @ b
            )
            by_state = hessian[:STATE] @ a - c
            try:
                root = model.roots[leg]
                curvature = root.T @ hessian[:STATE, :STATE] @ root + np.diag(model.signs[leg])
                if np.linalg.eigvalsh(curvature)[0] + _ON_COSTATE * self.damping < 0:
                    return None
                solved = np.linalg.solve(by_costate, np.column_stack([jump, by_state]))
            except np.linalg.LinAlgError:
                return None
            step, feedback = steps[leg], gains[leg] = solved[:, 0], solved[:, 1:]
            coupling = by_state.T @ b
            slope += float(jump @ b @ step)
            gradient[:STATE] = chain.nodes[leg, STATE:] + a[:STATE, :STATE].T @ jump
            gradient += coupling @ step
            hessian = a.T @ hessian @ a - a[:STATE].T @ c + coupling @ feedback
            hessian = (hessian + hessian.T) / 2
            gradient[:STATE] += pushes[leg]
            hessian[:STATE, :STATE] += stiffnesses[leg]
        shift_s, more = self._shift(chain, gradient, hessian)
        return Policy(steps, gains, shift_s, slope + more)

    def _shift(self, chain: Chain, gradient: Array, hessian: Array) -> tuple[float, float]:
        """Newton's step in the epoch, within the window, and the cost's slope along it."""
        first, last = self.legs.problem.window.et[[0, -1]]
        if first == last or self.holds_epoch:
            return 0.0, 0.0
        radian_s = TU_S / anomaly_rate(elements_of(chain.nodes[0]))[0]
        nudge_s = min(1e-3 * radian_s, 600.0)
        early, now, late = (self._start(chain, chain.et + k * nudge_s) for k in (-1, 0, 1))
        rate, bend = (late - early) / (2 * nudge_s), (late - 2 * now + early) / nudge_s**2
        slope, curvature = gradient @ rate, abs(rate @ hessian @ rate + gradient @ bend)
        shift_s = -slope / (curvature + abs(slope) / (_FARTHEST_SHIFT * radian_s) + 1e-300)
        shift_s = np.clip(shift_s / (1 + self.damping), first - chain.et, last - chain.et)
        return float(shift_s), float(slope * shift_s)

    def _start(self, chain: Chain, et: float) -> Array:
        problem = self.legs.problem
        state = first_state(problem, problem.departure(et), chain.nodes[0, LONGITUDE])
        return np.append(state, state[CLOCK])

    def _follow(self, chain: Chain, policy: Policy, share: float) -> Chain | None:
        """The forward sweep."""
        et = chain.et + share * policy.shift_s
        first = self._start(chain, et)[:STATE] if policy.shift_s else chain.nodes[0, :STATE]
        delay = first[CLOCK] - chain.nodes[0, CLOCK]
        planned = chain.nodes[:, STATE:] + share * policy.steps + delay * policy.gains[:, :, STATE]

        def costate(leg: int, state: Array) -> Array:
            return planned[leg] + policy.gains[leg, :, :STATE] @ (state - chain.nodes[leg, :STATE])

        return link(self.legs, et, first, chain.sweeps, costate)
