"""The departure orbit that some settings name, and the states on it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from campaign.sampling.distributions import values_or_medians
from campaign.settings import Settings
from campaign.settings.alternatives import Values
from campaign.settings.epochs import to_datetime64
from campaign.settings.fields import Rule
from campaign.settings.mission import band_rule, stages
from campaign.settings.quantity import Normal, as_number, ends
from campaign.settings.sections.orbit import apsis_altitudes_km
from models.errors import InputError
from models.flight.outcome import ESCAPE_RADIUS_KM
from models.mechanics.constants import DU_KM, MOON_RADIUS_KM
from models.mechanics.time import et_to_utc, utc_to_et
from models.spacecraft.design import Goal, Parameters
from models.spacecraft.mass import TOTAL
from models.trajectories.orbit import DepartureOrbit, FileOrbit

if TYPE_CHECKING:
    from models.mechanics.elements import Classical
    from models.trajectories.coast import CoastedState

_EPOCHS_SURVEYED = 1000
_ELEMENTS = (
    "semilatus_rectum_km",
    "eccentricity",
    "inclination_deg",
    "raan_deg",
    "argument_of_periapsis_deg",
    "true_anomaly_deg",
)
_TOO_FAR = "is nowhere near the Moon: {radius:,.0f} km from it"


def departure_orbit(settings: Settings) -> DepartureOrbit:
    departure = settings.departure
    if isinstance(departure.orbit, Path):
        from models.trajectories.files import orbit_from_file

        try:
            return orbit_from_file(departure.orbit, departure.naif_id)
        except InputError as error:
            raise InputError(f"departure.orbit: {error}") from None
    if departure.elements is not None:
        from campaign.sampling.forces import orientation
        from models.trajectories.elements import OrbitFromElements

        is_true = (departure.elements.equator or settings.target.equator) == "true"
        moon = partial(orientation, settings) if is_true else None
        return OrbitFromElements(partial(_elements, settings), moon)
    if departure.state is None:
        from models.trajectories.gateway import Gateway

        return Gateway()

    from campaign.sampling.forces import forces_of
    from models.mechanics.frames import j2000_to_mci
    from models.trajectories.coast import CoastedState

    given = departure.state
    state = np.array([given.position_km, given.velocity_km_s])
    _check_near_moon("departure.state", state.reshape(1, 6))
    et = utc_to_et(to_datetime64([as_number(given.epoch)]))[0]
    state = state if given.frame == "MCI" else j2000_to_mci(state)
    return CoastedState(et, state.ravel(), forces_of(settings))


def _elements(settings: Settings, varied: Parameters) -> "Classical":
    """Each case's own, where `varied` has them. A study with no cases gets the medians."""
    from models.mechanics.elements import Classical

    values = values_or_medians(settings, varied)
    p, e, *angles = (values[f"departure.elements.{name}"] for name in _ELEMENTS)
    return Classical(p, e, *map(np.radians, angles))


def departure_window(settings: Settings) -> tuple[np.datetime64, np.datetime64]:
    """The first and last epoch, in UTC, that `departure.epoch` allows."""
    if isinstance(epoch := settings.departure.epoch, Normal) and epoch.bounds is None:
        raise InputError("departure.epoch: a normal has no ends. Add bounds = [a, b].")
    first, last = to_datetime64(ends(epoch))
    return first, last


def check_coverage(
    settings: Settings, orbit: DepartureOrbit, epochs: NDArray[np.datetime64]
) -> None:
    first, last = orbit.coverage_et
    et = utc_to_et(epochs)
    # Epochs are held to the microsecond, so one given as the very end may fall just beyond it.
    outside = (et < first - 1e-6) | (et > last + 1e-6)
    if outside.any():
        if isinstance(orbit, FileOrbit):  # If no epoch would do, that is the thing to say.
            radius = np.linalg.norm(orbit.outline(_EPOCHS_SURVEYED)[:, :3], axis=1).min()
            if radius > ESCAPE_RADIUS_KM:
                raise _not_an_orbit(f"departure.orbit: {_name(settings)}", _TOO_FAR, radius)
        start, stop = map(_show, et_to_utc(np.array([first, last])))
        raise InputError(
            f"departure.epoch: {_show(epochs[outside][0])} is outside {_name(settings)}, which "
            f"covers {start} to {stop}. Depart within that span."
        )


def departure_states(
    settings: Settings,
    orbit: DepartureOrbit,
    epochs: NDArray[np.datetime64],
    varied: Parameters | None = None,
) -> NDArray[np.float64]:
    """MCI, km and km/s. Refuses an epoch at which the orbit is not one about the Moon.

    `varied` holds the settings of which each epoch's case has its own value.
    """
    check_coverage(settings, orbit, epochs)
    distinct, index = np.unique(epochs, return_inverse=True)
    et = np.clip(utc_to_et(distinct), *orbit.coverage_et)
    if settings.departure.orbit not in ("state", "elements"):
        states = orbit.states(et)[index]
    else:
        if varied and settings.spacecraft.mass_kg is None:  # It is the sum of parts that vary.
            varied = {**varied, TOTAL: values_or_medians(settings, varied)[TOTAL]}
        states = cast("CoastedState", orbit).states(et[index], varied)
    _check_near_moon(f"departure.orbit: {_name(settings)}", states, epochs)
    return states


def separated(states: NDArray[np.float64], speed_m_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The states after a push against their velocity. A speed of NaN is none."""
    share = 1e-3 * np.nan_to_num(speed_m_s) / np.sqrt((states[:, 3:] ** 2).sum(axis=1))
    return np.hstack([states[:, :3], states[:, 3:] * (1 - share[:, None])])


def departure_rules(
    settings: Settings, values: Values, states: NDArray[np.float64]
) -> Iterator[Rule]:
    """A band that is kept before any transfer must hold the orbit of departure."""
    flown = stages(settings)
    stay = next((stage for stage in flown if stage.goal != Goal.COAST), flown[0])
    if stay.goal == Goal.KEEP:
        from models.mechanics.elements import equinoctial_from_state

        orbit = equinoctial_from_state(states)
        low, high = apsis_altitudes_km(
            orbit.p * DU_KM, np.minimum(np.hypot(orbit.l, orbit.m), 0.999)
        )
        if stay is not flown[0]:  # A coast keeps only the orbit's size.
            low = high = (low + high) / 2
        yield band_rule(stay, values, low, high, "the orbit of departure")


def _check_near_moon(
    subject: str, states: NDArray[np.float64], epochs: NDArray[np.datetime64] | None = None
) -> None:
    radius = np.linalg.norm(states[:, :3], axis=1)
    momentum = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
    for wrong, problem in (
        (~(radius > MOON_RADIUS_KM), "is inside the Moon, {radius:,.0f} km from its centre"),
        (radius > ESCAPE_RADIUS_KM, _TOO_FAR),
        (momentum == 0, "has no angular momentum about the Moon"),
    ):
        if wrong.any():
            row = wrong.argmax()
            when = "" if epochs is None else f" at {_show(epochs[row])}"
            raise _not_an_orbit(subject + when, problem, radius[row])


def _not_an_orbit(subject: str, problem: str, radius_km: float) -> InputError:
    return InputError(
        f"{subject} {problem.format(radius=radius_km)}. Depart from an orbit within "
        f"{ESCAPE_RADIUS_KM:,.0f} km of the Moon; check its centre and units."
    )


def _name(settings: Settings) -> str:
    names: dict[Path | str, str] = {"gateway": "the built-in Gateway", "state": "the coasted state"}
    return names.get(settings.departure.orbit, str(settings.departure.orbit))


def _show(epoch: np.datetime64) -> str:
    return f"{np.datetime_as_string(epoch, 's')}Z"
