"""Each function takes a store, or a dataset from `analysis.open`, and returns a `Figure`."""

from analysis.figures.against_inputs import drivers, scatter, sweep
from analysis.figures.dates import windows
from analysis.figures.distributions import cdf, convergence, histogram
from analysis.figures.ensembles import ensemble, envelope, settling
from analysis.figures.figure import Figure
from analysis.figures.hardware import propulsion, subsystems
from analysis.figures.histories import (
    elements,
    error_quaternion,
    thrust_angles,
    time_series,
    torques,
    wheel_speeds,
)
from analysis.figures.meeting import approach
from analysis.figures.mission import apsides, timeline
from analysis.figures.solutions import extremals, front
from analysis.figures.synodic import legs, trajectory, trajectory_3d

__all__ = [
    "Figure",
    "approach",
    "apsides",
    "cdf",
    "convergence",
    "drivers",
    "elements",
    "ensemble",
    "envelope",
    "error_quaternion",
    "extremals",
    "front",
    "histogram",
    "legs",
    "propulsion",
    "scatter",
    "settling",
    "subsystems",
    "sweep",
    "thrust_angles",
    "time_series",
    "timeline",
    "torques",
    "trajectory",
    "trajectory_3d",
    "wheel_speeds",
    "windows",
]
