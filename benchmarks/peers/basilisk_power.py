"""Basilisk's eclipse, solar panel and battery along a given path and attitude. JSON in and out."""

import json
import sys

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import eclipse, simpleBattery, simplePowerSink, simpleSolarPanel
from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass, macros

SOLAR_FLUX_W_M2 = 1361.0


def main() -> None:
    given = json.load(sys.stdin)
    simulation = SimulationBaseClass.SimBaseClass()
    step_ns, axis = macros.sec2nano(given["step_s"]), np.array(given["axis"])
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", step_ns))
    craft = messaging.SCStatesMsg()
    sun, moon = messaging.SpicePlanetStateMsg(), messaging.SpicePlanetStateMsg()
    moon.write(messaging.SpicePlanetStateMsgPayload(PlanetName="moon"))

    shadow = eclipse.Eclipse()
    shadow.addSpacecraftToModel(craft)
    shadow.addPlanetToModel(moon)
    shadow.sunInMsg.subscribeTo(sun)
    panel = simpleSolarPanel.SimpleSolarPanel()
    panel.stateInMsg.subscribeTo(craft)
    panel.sunInMsg.subscribeTo(sun)
    panel.sunEclipseInMsg.subscribeTo(shadow.eclipseOutMsgs[0])
    bus = simplePowerSink.SimplePowerSink()
    bus.nodePowerOut = -given["bus_w"]
    battery = simpleBattery.SimpleBattery()
    battery.storageCapacity = battery.storedCharge_Init = given["capacity_j"]
    battery.addPowerNodeToModel(panel.nodePowerOutMsg)
    battery.addPowerNodeToModel(bus.nodePowerOutMsg)
    for model in (shadow, panel, bus, battery):
        simulation.AddModelToTask("task", model)

    charges = []
    path = zip(given["position_m"], given["sun_m"], given["quaternion"], strict=True)
    for step, (position, sun_m, quaternion) in enumerate(path):
        attitude = RigidBodyKinematics.EP2MRP(quaternion).tolist()
        craft.write(messaging.SCStatesMsgPayload(r_BN_N=position, sigma_BN=attitude))
        sun.write(messaging.SpicePlanetStateMsgPayload(PlanetName="sun", PositionVector=sun_m))
        # Basilisk's panel is fixed to the body, so this stands for the drive.
        seen = RigidBodyKinematics.EP2C(quaternion) @ np.subtract(sun_m, position)
        normal = seen - (seen @ axis) * axis
        panel.setPanelParameters(
            normal / np.linalg.norm(normal), given["array_w"] / SOLAR_FLUX_W_M2, 1.0
        )
        if not step:
            simulation.InitializeSimulation()
        simulation.TotalSim.SingleStepProcesses()
        charges.append(battery.batPowerOutMsg.read().storageLevel / given["capacity_j"])
    json.dump(charges, sys.stdout)


if __name__ == "__main__":
    main()
