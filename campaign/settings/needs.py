"""Marks on a setting: what it needs to have an effect, and which models it turns on."""

from dataclasses import dataclass

import numpy as np

from campaign.settings.survey import Needs, Survey
from campaign.settings.variation import Dispersion
from models.guidance.laws import LAWS

__all__ = ["Needs"]


@dataclass(frozen=True)
class TurnsOn:
    """Marks a setting that turns a part of the model on, if it varies or is off its default."""

    switch: str
    """A field of `models.spacecraft.design.Switches`."""


SIX_DOF = Needs('model = "6dof"', lambda s: s["model"] == "6dof")
HARMONICS = Needs(
    "environment.gravity_degree above 0", lambda s: s["environment.gravity_degree"] > 0
)
TORQUES = ("environment.gravity_gradient", *(f"spacecraft.thrust_offset_{a}_m" for a in "xyz"))
TORQUED = Needs(
    "environment.gravity_gradient = true or a thrust offset, as no other momentum builds up",
    lambda s: s.is_on(*TORQUES),
)
SIZED = "sized for the default spacecraft"
"""Marks a setting whose default does not suit a spacecraft of a very different mass."""
DRAWS = "draws random numbers"
"""Marks a setting that makes samples differ when it is on, with nothing dispersed."""


def is_set(key: str) -> Needs:
    """That setting has a value, and an effect of its own."""

    def holds(survey: Survey) -> bool:
        is_scalar = isinstance(survey[key], np.ndarray)
        return survey.is_changed(key) if is_scalar else survey.is_on(key)

    return Needs(lambda s: s.lacks(key) or key, holds)


def above_zero(key: str) -> Needs:
    return Needs(f"{_shown(key)} above 0", lambda s: s[key] > 0)


def before_the_end(key: str) -> Needs:
    return Needs(f"{_shown(key)} below max_days", lambda s: ~(s[key] >= s["max_days"].max()))


def _shown(key: str) -> str:
    return "{table}" + key if key.startswith(".") else key


def _is_dispersed(survey: Survey) -> bool:
    dispersed = (key for key, leaf in survey.leaves.items() if isinstance(leaf.value, Dispersion))
    is_tumbled = survey["attitude.initial"] in ("random-eigenaxis", "uniform")
    return any(not survey.lacks(key) for key in dispersed) or (
        is_tumbled and not survey.lacks("attitude.initial")
    )


def _is_random(survey: Survey) -> bool:
    return (
        _is_dispersed(survey)
        or survey.settings.departure.covariance is not None
        or any(survey.is_on(key) for key, leaf in survey.leaves.items() if DRAWS in leaf.marks)
    )


def _is_searched(survey: Survey) -> bool:
    searches = (key for key in survey.leaves if key.startswith(("optimization.", "tuning.")))
    return any(map(survey.is_given, searches))


DISPERSED = Needs("a dispersed setting that acts on the flight", _is_dispersed)
RANDOM = Needs("a random input that acts on the flight", _is_random)
SEEDED = Needs(RANDOM.what, lambda s: _is_random(s) or _is_searched(s))


def _law_of(survey: Survey) -> str:
    """The law whose table or gain the setting is, or the chosen law if it is no law's own."""
    word = survey.key.split(".")[1]
    for name, law in LAWS.items():
        if word in (law.table.split(".")[1:2] or law.declared_gains):  # Some have no table.
            return name
    return survey["guidance.law"]


CHOSEN_LAW = Needs(
    lambda s: f'guidance.law = "{_law_of(s)}"', lambda s: _law_of(s) == s["guidance.law"]
)
