"""The solutions of an optimisation, side by side."""

from typing import Any

import numpy as np

from analysis.figures import marks
from analysis.figures.figure import Figure, Panel
from analysis.store import reader, stored_settings
from models.errors import InputError


def extremals(store: reader.Source) -> Figure:
    """Plot the time of flight of each solution of an optimisation against its departure epoch."""
    solutions = reader.as_solutions(store)
    epoch, days = solutions["departure_epoch"].values, solutions["time_of_flight_days"].values
    best = [int(np.argmin(days))]
    drawn = [
        marks.dots(epoch, days, label="Extremal", size=8, solution=solutions["solution"].values),
        marks.dots(epoch[best], days[best], marks.RED, f"Fastest, {days.min():.3f} d", size=11),
    ]
    options: dict[str, Any] = {"padding": 0.06}
    if epoch.min() == epoch.max():
        options["xlim"] = tuple(epoch[0] + np.array([-1, 1], "timedelta64[D]"))
    panel = Panel(drawn, "Departure epoch (UTC)", "Time of flight (d)", options)
    return Figure("Time of flight of the extremals", [panel])


def front(store: reader.Source) -> Figure:
    """Plot the least propellant that an optimisation found for each allowed time of flight."""
    solutions = reader.as_solutions(store).sortby("time_of_flight_days")
    if stored_settings.value(solutions, "optimization.objective") != "propellant":
        raise InputError(
            'A front needs optimization.objective = "propellant". For least time, draw `extremals`.'
        )
    days, kg = solutions["time_of_flight_days"].values, solutions["propellant_kg"].values
    numbers = solutions["solution"].values
    dots = [marks.dots(days, kg, label="Least propellant", size=8, solution=numbers)]
    if "least_time_days" in solutions.attrs:
        least = solutions.attrs["least_time_days"], solutions.attrs["least_time_propellant_kg"]
        dots.append(marks.dots([least[0]], [least[1]], marks.RED, "Least time", size=10))
        days, kg = np.append(least[0], days), np.append(least[1], kg)
    drawn = [marks.line(days, kg, marks.GREY, width=1), *dots]
    panel = Panel(drawn, "Time of flight (d)", "Propellant (kg)", {"padding": 0.06})
    return Figure("Propellant against time", [panel], note="The line only joins the solutions.")
