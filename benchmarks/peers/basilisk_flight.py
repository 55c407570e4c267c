"""Time one 42-day flight in Basilisk: four wheels tracking the orbit's frame at a 10 s step.

Only compiled modules run and nothing is logged. There is no third body, thrust or orbit
guidance, all of which would add to its time. It is also timed with no control at all, as a
floor. Prints JSON.
"""

import json
import time
from importlib.metadata import version

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback, rwMotorTorque
from Basilisk.simulation import gravityEffector, simpleNav
from basilisk_spacecraft import TASK, Simulation

DAYS, STEP_S = 42.0, 10.0
GM, RADIUS = 4902.8e9, 6.0e6
INERTIA = np.diag([4.0e4, 1.4e5, 1.4e5])
AXES = np.array([[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1]]) / np.sqrt(3)


def in_orbit() -> Simulation:
    simulation = Simulation(STEP_S, INERTIA.tolist(), AXES.tolist(), 0.6)
    craft = simulation.craft
    moon = gravityEffector.GravBodyData()
    moon.planetName, moon.mu, moon.isCentralBody = "moon", GM, True
    craft.gravField.gravBodies = gravityEffector.GravBodyVector([moon])
    craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = [RADIUS, 0, 0], [0, np.sqrt(GM / RADIUS), 0]
    craft.hub.sigma_BNInit = [0.02, 0.01, -0.02]
    simulation.kept.append(moon)
    return simulation


def close_loop(simulation: Simulation) -> attTrackingError.attTrackingError:
    craft = simulation.craft
    navigation = simpleNav.SimpleNav()
    navigation.scStateInMsg.subscribeTo(craft.scStateOutMsg)
    reference = hillPoint.hillPoint()
    reference.transNavInMsg.subscribeTo(navigation.transOutMsg)
    error = attTrackingError.attTrackingError()
    error.attNavInMsg.subscribeTo(navigation.attOutMsg)
    error.attRefInMsg.subscribeTo(reference.attRefOutMsg)

    vehicle = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.ravel().tolist())
    )
    array = simulation.factory.getConfigMessage()
    control = mrpFeedback.mrpFeedback()
    control.K, control.P, control.Ki = 30.0, 2000.0, -1.0
    control.guidInMsg.subscribeTo(error.attGuidOutMsg)
    control.vehConfigInMsg.subscribeTo(vehicle)
    control.rwParamsInMsg.subscribeTo(array)
    control.rwSpeedsInMsg.subscribeTo(simulation.wheels.rwSpeedOutMsg)
    steering = rwMotorTorque.rwMotorTorque()
    steering.controlAxes_B = np.eye(3).ravel().tolist()
    steering.vehControlInMsg.subscribeTo(control.cmdTorqueOutMsg)
    steering.rwParamsInMsg.subscribeTo(array)
    simulation.wheels.rwMotorCmdInMsg.subscribeTo(steering.rwMotorTorqueOutMsg)
    for module in (navigation, reference, error, control, steering):
        simulation.base.AddModelToTask(TASK, module)
    simulation.kept += [navigation, reference, error, control, steering, vehicle, array]
    return error


def timed(simulation: Simulation) -> float:
    simulation.base.InitializeSimulation()
    start = time.perf_counter()
    simulation.run_until(DAYS * 86400)
    return time.perf_counter() - start


def main() -> None:
    simulation = in_orbit()
    error = close_loop(simulation)
    seconds = {"closed_loop_s": timed(simulation), "dynamics_only_s": timed(in_orbit())}
    final_error = float(np.linalg.norm(error.attGuidOutMsg.read().sigma_BR))
    if not final_error < 1e-3:
        raise SystemExit(f"Basilisk's attitude loop did not settle: the error is {final_error}.")
    print(json.dumps(seconds | {"version": version("bsk")}))


if __name__ == "__main__":
    main()
