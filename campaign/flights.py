"""From settings and sampled cases to what the models fly."""

import functools
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.cases import Cases
from campaign.sampling.streams import Streams
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.guidance import MAX_LAW_BYTES
from models import ephemeris
from models.constants import DAY_S
from models.environment.orientation import sample_orientation
from models.errors import InputError
from models.flight.batch import Batch, CustomLaw, Design
from models.text import read_text
from models.time import utc_to_et


def make_design(settings: Settings) -> Design:
    axes, environment = np.array(settings.wheels.axes), settings.environment
    law, pacing = settings.guidance.law, settings.guidance.pacing
    elements = settings.target.elements or ("mean" if law == "perilune" else "osculating")
    return Design(
        model=settings.model,
        law=_custom_law(settings) if law == "custom" else law,
        inertia_kg_m2=np.array(settings.spacecraft.inertia_kg_m2),
        wheel_axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
        gravity=_gravity(environment.gravity_file, environment.gravity_degree),
        true_equator=settings.target.equator == "true",
        mean_elements=elements == "mean",
        eclipses=environment.eclipses,
        radiation_pressure=environment.radiation_pressure,
        gravity_gradient=environment.gravity_gradient,
        unloading=settings.wheels.unloading_torque_n_m is not None,
        pacing=law in ("q-law", "perilune") if pacing is None else pacing,
    )


def _custom_law(settings: Settings) -> CustomLaw:
    custom = settings.guidance.custom
    assert custom.file is not None
    source = read_text(custom.file, MAX_LAW_BYTES)
    return CustomLaw(str(custom.file), source, custom.function, tuple(sorted(custom.gains)))


def _gravity(path: Path | None, degree: int) -> NDArray[np.float64] | None:
    if degree == 0:
        return None
    from models.environment.gravity_file import read_gravity

    try:
        return _default_gravity(degree) if path is None else read_gravity(path, degree)
    except InputError as error:
        key = "gravity_degree" if path is None else "gravity_file"
        raise InputError(f"environment.{key}: {error}") from None


@functools.cache
def _default_gravity(degree: int) -> NDArray[np.float64]:
    from models.environment.gravity_file import default_gravity_file, read_gravity

    return read_gravity(default_gravity_file(), degree)


def make_batch(
    settings: Settings,
    cases: Cases,
    keeps_history: NDArray[np.bool_] | None = None,
    history_times_s: NDArray[np.float64] | None = None,
    design: Design | None = None,
) -> Batch:
    """By default no case keeps a history, and the design is made from the settings."""
    design = design or make_design(settings)
    parameters = {
        key: cases.varied[key]
        if key in cases.varied
        else np.full(len(cases), math.nan if value is None else value)
        for key, (_, value) in settings.scalars().items()
        if key != EPOCH_KEY
    }
    departure_et = utc_to_et(cases.epoch)
    last_et = (departure_et + parameters["max_days"] * DAY_S).max()
    bodies = ephemeris.sample(departure_et.min(), last_et)
    return Batch(
        design=design,
        parameters=parameters,
        departure_et=departure_et,
        state=cases.state,
        quaternion=cases.quaternion,
        noise_seed=Streams(settings.seed, cases.sample).keys("noise"),
        keeps_history=np.zeros(len(cases), bool) if keeps_history is None else keeps_history,
        history_times_s=np.empty(0) if history_times_s is None else history_times_s,
        ephemeris=bodies,
        orientation=_orientation(settings, bodies) if design.needs_orientation else None,
    )


def _orientation(settings: Settings, bodies: ephemeris.Ephemeris) -> ephemeris.Ephemeris:
    environment = settings.environment
    try:
        return sample_orientation(bodies, environment.orientation_kernels, environment.body_frame)
    except InputError as error:
        raise InputError(f"environment.orientation_kernels: {error}") from None


def disperse_departure(
    settings: Settings, states: NDArray[np.float64], streams: Streams
) -> NDArray[np.float64]:
    """The departure states as they are stored and flown, from those on the departure orbit."""
    if (covariance := settings.departure.covariance) is None:
        return states
    from models.departure.dispersion import disperse

    normals = streams.normals("departure.covariance", 6)
    return disperse(states, np.array(covariance.matrix), covariance.frame, normals)


def has_random_errors(settings: Settings) -> bool:
    """Whether samples differ even when no setting is dispersed."""
    return settings.navigation.has_errors or settings.departure.covariance is not None
