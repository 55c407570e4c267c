"""From settings and sampled cases to what the models fly."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.cases import Cases
from campaign.sampling.streams import Streams
from campaign.settings import EPOCH_KEY, Settings
from models import ephemeris
from models.constants import DAY_S
from models.flight.batch import Batch, Design
from models.time import utc_to_et


def make_design(settings: Settings) -> Design:
    axes = np.array(settings.wheels.axes)
    return Design(
        model=settings.model,
        law=settings.guidance.law,
        inertia_kg_m2=np.array(settings.spacecraft.inertia_kg_m2),
        wheel_axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
    )


def make_batch(
    settings: Settings,
    cases: Cases,
    keeps_history: NDArray[np.bool_] | None = None,
    history_times_s: NDArray[np.float64] | None = None,
) -> Batch:
    """By default no case keeps a history."""
    parameters = {
        key: cases.varied[key]
        if key in cases.varied
        else np.full(len(cases), math.nan if value is None else value)
        for key, (_, value) in settings.scalars().items()
        if key != EPOCH_KEY
    }
    departure_et = utc_to_et(cases.epoch)
    last_et = (departure_et + parameters["max_days"] * DAY_S).max()
    return Batch(
        design=make_design(settings),
        parameters=parameters,
        departure_et=departure_et,
        state=cases.state,
        quaternion=cases.quaternion,
        noise_seed=Streams(settings.seed, cases.sample).keys("noise"),
        keeps_history=np.zeros(len(cases), bool) if keeps_history is None else keeps_history,
        history_times_s=np.empty(0) if history_times_s is None else history_times_s,
        ephemeris=ephemeris.sample(departure_et.min(), last_et),
    )


def disperse_departure(
    settings: Settings,
    states: NDArray[np.float64],
    values: Mapping[str, NDArray[np.float64]],
    streams: Streams,
) -> NDArray[np.float64]:
    """The departure states as they are stored and flown, from those on the departure orbit.

    `values` holds every scalar setting of these cases, and `streams.normals(name, 6)` gives them
    standard normals.
    """
    return states


def has_random_errors(settings: Settings) -> bool:
    """Whether samples differ even when no setting is dispersed."""
    return False
