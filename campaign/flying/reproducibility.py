"""Whether cases that fly again give what a store holds."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.store.integrity import flew
from campaign.flying.batch import Group
from campaign.flying.design import make_design
from campaign.progress import say
from campaign.sampling.plan import Plan
from campaign.store.stored import Stored
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mission.batch import Flights

# The integration error on the paper's transfer, which is taken to grow in proportion to the days.
_PAPER_DAYS, _ERROR_DAYS, _ERROR_MASS_RATIO = 41.7, 0.02, 1e-5
_ERROR_ELEMENTS = 5e-3
"""In eccentricity, in radians of inclination, and as a share of the semilatus rectum. Empirical:
it shows a change of steering in flights that time out, and so agree in time and mass."""
_ERROR_DEPARTURE = 1e-4
"""Of the distance from the Moon: 0.2 km in low orbit. Far above the error of a coast."""
_ERROR_GATEWAY_S = 3600.0
"""How far ahead or behind the built-in Gateway orbit may be in a store of 400946c or earlier.
Those solved for it on each processor, and rounding moved it by about 2,000 s at most in trials."""
_SHORTEST_DAYS = 1.0
_SPOT_CHECKS = 8
"""As many as fly side by side, in the time of one."""
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class Agreement(NamedTuple):
    level: Literal["exact", "close", "different"]
    detail: str
    """The plainest difference, as a clause. Empty if there is none."""


def check_physics(
    stored: Stored, fly: Callable[[Group], list[Flights]], suspects: Sequence[int] = ()
) -> None:
    """Fly some finished cases again, since settings and fingerprints do not show every change.

    The cases are the first few of `suspects`, and others from all over the store. A change of
    rounding can move an arrival by a whole revolution. So cases that differ are forgiven if more
    cases are close but not exact, which is the sign of such a change.
    """
    if not len(numbers := _spot_checks(stored, suspects)):
        return
    settings, cases, before = stored.settings, stored.cases(numbers), stored.flights(numbers)
    (again,) = fly(Group(settings, make_design(settings, cases.varied), cases))
    found: dict[str, list[tuple[int, str]]] = {"exact": [], "close": [], "different": []}
    for row, number in enumerate(numbers):
        level, detail = agreement(before, again, row)
        found[level].append((number, detail))
    if len(found["different"]) >= max(len(found["close"]), 1):
        case, detail = found["different"][0]
        raise InputError(
            f"{stored.name}: case {case} flies differently now: {detail}. Restore what has "
            "changed, such as a file that your law reads, or run into a new store."
        )
    for case, detail in found["close"][:1]:
        say(
            f"The cases of {stored.name} fly close to how they did, but not exactly, as on another "
            f"processor or release. In case {case}, {detail}."
        )


def check_departures(stored: Stored, plan: Plan) -> None:
    """Refuse a campaign that no longer gives the states from which its stored cases departed."""
    if not len(numbers := np.unique(_spread(stored.dataset["case"].values))):
        return
    before, now = stored.cases(numbers).state, plan.make(plan.draws(numbers)).state
    moved_km = np.linalg.norm(now[:, :3] - before[:, :3], axis=1)
    allowed_km = _ERROR_DEPARTURE * np.linalg.norm(before[:, :3], axis=1)
    if plan.settings.departure.orbit == "gateway":
        allowed_km += _ERROR_GATEWAY_S * np.linalg.norm(before[:, 3:], axis=1)
    if (is_far := moved_km > allowed_km).any():
        raise InputError(
            f"{stored.name}: case {numbers[is_far][0]} now departs {moved_km[is_far][0]:.3g} km "
            "from where it did, as when a release has corrected how a departure is found. "
            "Run into a new store."
        )


def _spread(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """Multiples of the golden ratio spread evenly, and fall in step with no sweep."""
    shares = np.arange(4 * _SPOT_CHECKS) * _GOLDEN_RATIO % 1
    return numbers[(shares * len(numbers)).astype(int)] if len(numbers) else numbers


def _spot_checks(stored: Stored, suspects: Sequence[int]) -> NDArray[np.int64]:
    """The cases to fly again. Each outcome has one, since a change may act on that one alone."""
    outcomes = stored.dataset["outcome"].values
    numbers, outcomes = stored.dataset["case"].values[flew(outcomes)], outcomes[flew(outcomes)]
    chosen = [
        *numbers[np.isin(numbers, suspects)][: _SPOT_CHECKS // 2],
        *numbers[np.unique(outcomes, return_index=True)[1]],
        *_spread(numbers),
    ]
    return np.sort(np.array(list(dict.fromkeys(chosen))[:_SPOT_CHECKS], np.int64))


def agreement(stored: Flights, again: Flights, row: int = 0) -> Agreement:
    """How well the case in `row` agrees. Results that only one side has are left out."""
    before, now = (Outcome(each.outcome[row]).name.lower() for each in (stored, again))
    if before != now:
        return Agreement("different", f"its outcome was {before} and is now {now}")
    pairs = {
        name: (values[row], again.results[name][row])
        for name, values in stored.results.items()
        if name in again.results
    }
    changed = [name for name, pair in pairs.items() if not np.array_equal(*pair, equal_nan=True)]
    if not changed:
        return Agreement("exact", "")
    errors = _integration_errors({name: pair[0] for name, pair in pairs.items()})
    far = [n for n in errors if n in changed and not abs(pairs[n][1] - pairs[n][0]) <= errors[n]]
    name = (far or [name for name in errors if name in changed] or changed)[0]
    was, is_now = _told_apart(*pairs[name])
    return Agreement("different" if far else "close", f"{name} was {was} and is now {is_now}")


def _integration_errors(stored: Mapping[str, Any]) -> dict[str, float]:
    """By how much each of the results that we judge by may move."""
    length = max(stored.get("time_of_flight_days", 0.0), _SHORTEST_DAYS) / _PAPER_DAYS
    # An arrival 0.02 d later has burnt for that much longer.
    mass_ratio, burnt = stored.get("final_mass_ratio", 1.0), stored.get("propellant_kg", 0.0)
    share = max(_ERROR_MASS_RATIO * min(length, 1), (1 - mass_ratio) * _ERROR_DAYS / _PAPER_DAYS)
    elements = _ERROR_ELEMENTS * length
    return {
        "time_of_flight_days": _ERROR_DAYS * length,
        "propellant_kg": share * burnt / (1 - mass_ratio) if mass_ratio < 1 else 0.0,
        "final_mass_ratio": share,
        "final_semilatus_rectum_km": elements * stored.get("final_semilatus_rectum_km", 0.0),
        "final_eccentricity": elements,
        "final_inclination_deg": math.degrees(elements),
    }


def _told_apart(first: Any, second: Any) -> list[str]:
    """Two numbers or vectors, with enough digits to differ."""
    for digits in (6, 10, 17):
        shown = [", ".join(f"{x:.{digits}g}" for x in np.ravel(each)) for each in (first, second)]
        if shown[0] != shown[1]:
            break
    return shown
