"""One start of the search for an optimal meeting. Each has its own epoch and first guess."""

import numpy as np

from models.environment.ephemeris import NO_TABLE
from models.environment.track import NO_TRACK
from models.mechanics.constants import DU_KM, SPEED_UNIT_KM_S
from models.mechanics.integrate import Array
from models.mission.meeting.costs import KNEE, Meeting
from models.mission.meeting.guess import CompanionPath
from models.mission.meeting.motion import TIME
from models.mission.meeting.search import BLANK_PLANNING, SETTLING, Planner, compile_solver
from models.mission.meeting.solve import STIFFEST
from models.mission.meeting.steps import Craft
from models.optimal.least_propellant import is_nearly_sharp
from models.optimal.meeting.polish import polish
from models.optimal.meeting.seed import chain_from
from models.optimal.problem import Problem
from models.optimal.segments.growth import PENALTY_WEIGHT
from models.optimal.segments.multiple_shooting import Formulation, JoinedChain, propagator_for
from models.optimal.segments.relaxation import relaxed
from models.optimal.solution import CONVERGED

_ROOM, _SPEED = 20.0 / DU_KM, 1e-3 / SPEED_UNIT_KM_S
"""The planner's tolerances. Polishing takes a tenth of each."""
_PACES, _SETTLINGS = (0.95, 1.1), (0.3, 1.5)
"""The ranges of the factors on a guess's first rate of climb, and on its time beside the companion.
The first sets the number of revolutions, which nothing changes later."""
_STAGES = ((STIFFEST, 1.0, 0.08, 0.03), (3000.0, 3.0, 0.04, 0.008))
"""The knee's stiffness, the price of time, and the first and the least change in the arrival, as
shares of the companion's period."""
_SMOOTHEST, _SHARP_ENOUGH, _SHARPEST, _SMOOTH_SCALE = 1.0, 1e-2, 1e-5, 2.25
"""At the first smoothing, the throttle is about the primer's length over the last of these."""
_DEEPEST_CUT, _SHALLOWEST_CUT = 0.35, 0.85
"""The factors by which the smoothing falls in one step."""


def compile_planner() -> None:
    """Or load it."""
    compile_solver()
    polish.load(*BLANK_PLANNING, (0.0, 0.0, 0.0), NO_TABLE, NO_TRACK)


def _planner(problem: Problem, et: float, pace: float, settling: float) -> Planner:
    """Its knee is at full thrust."""
    assert problem.companion is not None
    track = problem.companion.track
    deadline = min(problem.longest, problem.companion.time_left(et))
    craft = Craft(et, deadline, problem.thrust / KNEE, problem.exhaust_velocity)
    meeting, path = Meeting(0.0, 0.0, 0.0, _ROOM, _SPEED), CompanionPath(track, et, deadline)
    return Planner(craft, meeting, problem.ephemeris, track, path, pace, settling * SETTLING)


def _polished(planner: Planner, plan: Array, weights: tuple[float, float, float]) -> float:
    meeting = planner.meeting._replace(
        room=_ROOM / 10, speed=_SPEED / 10, earliest=0.0, latest=np.inf
    )
    return polish(plan, planner.craft, meeting, weights, planner.bodies, planner.track)


def least_time_from(problem: Problem, seed: int, starts: int, start: int) -> JoinedChain | None:
    """An extremal, or else the nearest miss. None if no way is found."""
    random, window = np.random.default_rng([seed, start]), problem.window
    row = int(len(window.et) * (start + random.random()) / starts)
    et = float(window.et[row])
    planner = _planner(problem, et, random.uniform(*_PACES), random.uniform(*_SETTLINGS))
    with np.errstate(all="ignore"):
        if (plan := planner.search(np.append(window.states[row], 0.0))) is None:
            return None
        last, period = STIFFEST, np.median(planner.companion.periods)
        for stiffness, price, step, least in _STAGES:
            cost = _polished(planner, plan, (last, stiffness, price))
            if not np.isfinite(plan).all():
                return None
            last, step, has_turned = stiffness, -step * period, False
            while abs(step) > least * period:  # A pattern search on the time of arrival.
                moved = planner.companion.ending_at(plan, plan[-1, TIME] + step)
                if len(moved) > 2 and (
                    new := _polished(planner, moved, (last, last, price))
                ) < cost * (1 - 1e-5):
                    plan, cost, has_turned = moved, new, True
                else:
                    step, has_turned = step / 2 if has_turned else -step, not has_turned
        formulation = Formulation(None, PENALTY_WEIGHT)
        propagator = propagator_for(problem, formulation)
        chain = chain_from(propagator, et, plan, 1 / price)
        return chain and relaxed(propagator, chain, formulation)


def least_propellant_from(
    problem: Problem, et: float, least: float, time: float, seed: int, start: int
) -> JoinedChain | None:
    """In this time, from an epoch of the window at which the least time is `least`."""
    random, window = np.random.default_rng([seed, start]), problem.window
    pace = random.uniform((least / time) ** 2, 1.0) * _PACES[0]
    planner = _planner(problem, et, pace, random.uniform(*_SETTLINGS))
    state = window.states[np.abs(window.et - et).argmin()]
    with np.errstate(all="ignore"):
        if (plan := planner.plan_for(np.append(state, 0.0), time)) is None:
            return None
        for _ in range(4):
            plan = planner.companion.ending_at(plan, time)
            if not _polished(planner, plan, (STIFFEST, STIFFEST, 0.0)) < np.inf:
                return None
        formulation = Formulation(time * problem.thrust, PENALTY_WEIGHT, _SMOOTHEST)
        propagator = propagator_for(problem, formulation)
        chain = chain_from(propagator, et, plan, _SMOOTH_SCALE)
        return chain and _sharpened(problem, relaxed(propagator, chain, formulation))


def _sharpened(problem: Problem, found: JoinedChain) -> JoinedChain:
    """With the throttle's smoothing lowered by steps, to none or until it costs next to nothing."""

    def solved(smoothing: float) -> JoinedChain | None:
        formulation = found.formulation._replace(smoothing=smoothing)
        propagator, chain = propagator_for(problem, formulation), found.chain
        flown = propagator.fly(chain.et, chain.patch_points, chain.spans)
        joined = flown and relaxed(propagator, flown, formulation, damping=0.1)
        return joined if joined and joined.residual < CONVERGED else None

    cut = _DEEPEST_CUT
    while found.residual < CONVERGED and cut < _SHALLOWEST_CUT:
        smoothing = found.formulation.smoothing
        if (sharper := solved(cut * smoothing)) is None:
            cut = np.sqrt(cut)
            continue
        found, cut = sharper, max(cut**1.5, _DEEPEST_CUT)
        if is_nearly_sharp(found.chain) or smoothing < _SHARPEST:
            break
    if found.formulation.smoothing < _SHARP_ENOUGH and (sharp := solved(0.0)):
        return sharp
    return found if is_nearly_sharp(found.chain) else found._replace(residual=np.inf)
