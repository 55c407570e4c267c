"""Drive Basilisk's rigid body and wheels with given wheel accelerations. JSON in and out."""

import json
import sys

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.utilities import RigidBodyKinematics
from basilisk_spacecraft import Simulation

SUBSTEPS = 20


def main() -> None:
    given = json.load(sys.stdin)
    inertia, axes = np.array(given["inertia"]), np.array(given["axes"])
    spin_inertia, period_s = given["spin_inertia"], given["period_s"]
    simulation = Simulation(period_s / SUBSTEPS, given["inertia"], given["axes"], spin_inertia)
    simulation.craft.hub.sigma_BNInit = RigidBodyKinematics.EP2MRP(given["quaternion"]).tolist()
    command = messaging.ArrayMotorTorqueMsg()
    simulation.wheels.rwMotorCmdInMsg.subscribeTo(command)

    # Basilisk takes motor torques, which must also carry each wheel along with the body.
    carried = np.eye(len(axes)) - spin_inertia * axes @ np.linalg.solve(inertia, axes.T)
    torques = spin_inertia * np.array(given["wheel_accelerations"]) @ carried

    def send(torque: np.ndarray) -> None:
        command.write(messaging.ArrayMotorTorqueMsgPayload(motorTorque=torque.tolist()))

    send(torques[0])
    simulation.base.InitializeSimulation()
    states = []
    for step, torque in enumerate(torques, start=1):
        send(torque)
        simulation.run_until(step * period_s)
        state = simulation.craft.scStateOutMsg.read()
        wheels = simulation.craft.dynManager.getStateObject(
            simulation.wheels.nameOfReactionWheelOmegasState
        )
        quaternion = RigidBodyKinematics.MRP2EP(state.sigma_BN)
        states.append([*quaternion, *state.omega_BN_B, *np.ravel(wheels.getState())])
    json.dump(states, sys.stdout)


if __name__ == "__main__":
    main()
