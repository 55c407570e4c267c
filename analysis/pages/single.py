"""The reports of one flight and of an optimisation."""

from typing import Any

import numpy as np
import xarray as xr

from analysis import figures
from analysis.figures.hardware import has_hardware, has_subsystems
from analysis.pages import sentences
from analysis.pages.page import Block, Page, Section, Table, Tile, Tone, capped, drawn
from analysis.store import flight_history, labels, roles, stored_settings
from models.errors import InputError

_TILES = ("time_of_flight_days", "propellant_kg", "delta_v_km_s", "final_mass_ratio")
_TARGET_ANGLES = {"raan_deg": "node", "argument_of_periapsis_deg": "argument of periapsis"}


def flight_page(dataset: xr.Dataset, summary: dict[str, Any]) -> Page:
    row = dataset.isel(case=0)
    scalars = [name for name in roles.inputs(dataset) if name != "departure_epoch"]
    findings = [f"Case {row['case'].item()} departed at {_value(row['departure_epoch'])}."]
    if "final_semilatus_rectum_km" in row and row["final_semilatus_rectum_km"].notnull():
        p, e, i = (
            _value(row[f"final_{name}"])
            for name in ("semilatus_rectum_km", "eccentricity", "inclination_deg")
        )
        findings.append(f"It ended with p = {p} km, e = {e} and i = {i} deg in MCI.")
        for angle, name in _TARGET_ANGLES.items():
            target = stored_settings.fixed_value(dataset, f"target.{angle}")
            if target is not None and f"judged_{angle}" in row:
                reached = _value(row[f"judged_{angle}"])
                plane = labels.EQUATORS[stored_settings.equator(dataset)]
                findings.append(
                    f"Its {name} ended at {reached} deg, for a target of {target:g}, on {plane}."
                )
    sections = [Section("Results", [_values(row, roles.results(dataset), "Result")])]
    sections += _history_sections(dataset)
    vectors = [n for n in row if row[n].attrs.get("role") == "input" and row[n].ndim == 1]
    sections.append(Section("Inputs", [_values(row, ["departure_epoch", *scalars, *vectors])]))
    tone: Tone = "good" if summary["outcomes"]["arrived"] else "bad"
    verdict = sentences.verdict(summary)
    return Page("Flight", verdict, tone, summary["notes"], _tiles(row), findings, sections)


def optimization_page(dataset: xr.Dataset, summary: dict[str, Any]) -> Page:
    verdict, count = sentences.optimum_verdict(summary), dataset.sizes["solution"]
    if not count:
        return Page("Optimisation", verdict, "bad")
    best, days = dataset.isel(solution=0), dataset["time_of_flight_days"].values
    findings = [f"Its shooting equations are met to a residual of {best['residual'].item():.1e}."]
    if count > 1:
        findings.append(
            f"The {count:,} extremals take from {days.min():.3f} to {days.max():.3f} d."
        )
    findings += summary["notes"]
    frugal = sentences.saves_propellant(summary)
    better, finest = ("cheaper", "cheapest") if frugal else ("faster", "fastest")
    cautions = [
        "Each extremal meets the necessary conditions of a minimum. "
        f"A search cannot prove that no {better} transfer exists."
    ]
    order = "Least propellant first." if frugal else "Fastest first."
    table = capped(Table(sentences.solutions_table(summary), order, (0, 1)), "perilune export")
    figure = drawn(figures.front if frugal else figures.extremals, dataset)
    start = ["departure_epoch", *(name for name in best if str(name).startswith("initial_"))]
    rest = [name for name in best if name not in start and not best[name].ndim]
    numbers = [_values(best, start, "Departure"), _values(best, rest, "Result")]
    sections = [Section("Extremals", [figure, table]), *_history_sections(dataset)]
    sections.append(Section(f"The {finest} in numbers", numbers))
    return Page("Optimisation", verdict, "good", cautions, _tiles(best), findings, sections)


def _history_sections(dataset: xr.Dataset) -> list[Section]:
    try:
        history = flight_history.load(dataset).history
    except InputError as reason:
        return [Section("Trajectory", [str(reason)])]

    def blocks(*functions: Any) -> list[Block]:
        return [drawn(function, dataset) for function in functions]

    sections = [
        Section("Trajectory", blocks(figures.trajectory, figures.trajectory_3d)),
        Section("Orbit and thrust", blocks(figures.elements, figures.thrust_angles)),
    ]
    if has_hardware(history):
        sections.append(Section("Propulsion", blocks(figures.propulsion)))
    if has_subsystems(history):
        sections.append(Section("Battery, array and gimbal", blocks(figures.subsystems)))
    if "error_quaternion" in history:
        attitude = blocks(figures.error_quaternion, figures.torques, figures.wheel_speeds)
        sections.append(Section("Attitude and wheels", attitude))
    return sections


def _tiles(row: xr.Dataset) -> list[Tile]:
    return [
        Tile(labels.heading(row[name]), f"{row[name].item():.5g} {labels.units(row[name])}")
        for name in _TILES
        if name in row and row[name].notnull()
    ]


def _values(row: xr.Dataset, names: list[Any], heading: str = "Input") -> Table:
    rows = [
        [
            labels.label(variable) + (f", {frame}" if frame and variable.ndim else ""),
            _value(variable),
            str(name),
        ]
        for name in names
        for variable, frame in [(row[name], row[name].attrs.get("frame"))]
        if variable.notnull().all()
    ]
    return Table([[heading, "Value", "Variable"], *rows], words=(0, 1, 2))


def _value(variable: xr.DataArray) -> str:
    values = np.atleast_1d(variable.values)
    return ", ".join(labels.format_value(labels.plain(value), 7) for value in values)
