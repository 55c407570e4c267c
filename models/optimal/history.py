"""A solution, sampled for the store."""

import numpy as np

from models.mechanics.elements import Equinoctial, element_table, geometry_of
from models.mechanics.integrate import Array
from models.mechanics.vectors import combine, scale, unit
from models.optimal.hamiltonian import extremal_rates, hamiltonian, primer, switching_function
from models.optimal.integration.path import LoggedPath
from models.optimal.integration.rates import BURN, BURN_COSTATE, COSTATE
from models.optimal.problem import Problem
from models.optimal.solution import Solution


def history_of(
    problem: Problem, solution: Solution, path: LoggedPath, times: Array
) -> dict[str, Array]:
    """Under the names and in the units of a store. The times must lie within the transfer."""
    y, throttle = path.variables(times), path.throttle(times)
    x, costate = Equinoctial(*y[:COSTATE]), Equinoctial(*y[COSTATE:BURN])
    at, mass_ratio = geometry_of(x), 1 - y[BURN] / problem.exhaust_velocity
    thrust = scale(-1.0, unit(primer(x, at, costate)))
    around = problem.surroundings(solution.departure.et, times)
    around = around._replace(thrust_acceleration=problem.thrust * throttle / mass_ratio)
    history = element_table(x) | {
        "mass_ratio": mass_ratio,
        "throttle": throttle,
        "thrust_direction": np.stack(combine(at.lvlh, thrust), axis=-1),
        "thrust_alpha_deg": np.degrees(np.arctan2(thrust[0], thrust[1])),
        "thrust_beta_deg": np.degrees(np.arctan2(thrust[2], np.hypot(thrust[0], thrust[1]))),
        "equinoctial_elements": np.stack(x, axis=-1),
        "costate": np.stack(costate, axis=-1),
        "hamiltonian": hamiltonian(costate, extremal_rates(x, costate, around)[0]),
    }
    if solution.is_throttled:
        history["hamiltonian"] += y[BURN_COSTATE] * problem.thrust * throttle
        history["mass_costate"] = -problem.exhaust_velocity * y[BURN_COSTATE]
        history["switching_function"] = switching_function(
            x, costate, y[BURN_COSTATE], 1 / mass_ratio
        )
    return history
