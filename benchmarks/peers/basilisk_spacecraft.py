"""The paper's spacecraft in Basilisk, for the scripts beside this one."""

from Basilisk.simulation import reactionWheelStateEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeRW

TASK = "task"


class Simulation:
    """A rigid hub with balanced, frictionless wheels. SI units."""

    def __init__(self, step_s: float, inertia: list, axes: list, spin_inertia: float) -> None:
        self.kept: list[object] = []  # Basilisk holds bare pointers to these.
        self.base = SimulationBaseClass.SimBaseClass()
        process = self.base.CreateNewProcess("process")
        process.addTask(self.base.CreateNewTask(TASK, macros.sec2nano(step_s)))

        self.craft = spacecraft.Spacecraft()
        self.craft.hub.mHub = 15000.0
        self.craft.hub.IHubPntBc_B = inertia
        self.factory = simIncludeRW.rwFactory()
        for axis in axes:
            self.factory.create(
                "custom", axis, Js=spin_inertia, useMaxTorque=False, useRWfriction=False
            )
        self.wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self.factory.addToSpacecraft("wheels", self.wheels, self.craft)
        self.base.AddModelToTask(TASK, self.wheels, 2)
        self.base.AddModelToTask(TASK, self.craft, 1)

    def run_until(self, time_s: float) -> None:
        self.base.ConfigureStopTime(macros.sec2nano(time_s))
        self.base.ExecuteSimulation()
