"""Giving one quantity in place of others, on made-up settings."""

from typing import Annotated

import numpy as np
import pytest
from pydantic import ValidationError

from campaign.settings import Settings, to_document
from campaign.settings.alternatives import (
    InPlaceOf,
    completed,
    without_replaced,
    without_superseded,
)
from campaign.settings.fields import Section
from campaign.settings.prerequisites import EffectiveSettings
from campaign.settings.quantity import Quantity, Scalar
from models.errors import InputError

MASS, THRUST = "spacecraft.mass_kg", "spacecraft.thrust_n"
_SUM = InPlaceOf({MASS: lambda v: v["other.dry"] + v["other.fuel"]}, ("other.dry", "other.fuel"))


class Other(Section):
    tonnes: Annotated[
        Scalar | None, Quantity("mass", "t"), InPlaceOf({MASS: lambda v: 1e3 * v["other.tonnes"]})
    ] = None
    dry: Annotated[Scalar | None, Quantity("dry mass", "kg"), _SUM] = None
    fuel: Annotated[Scalar | None, Quantity("fuel", "kg"), _SUM] = None
    push: Annotated[
        Scalar | None,
        Quantity("acceleration", "m/s2"),
        InPlaceOf({THRUST: lambda v: v["other.push"] * v[MASS]}),
    ] = None


class Extended(Settings):
    other: Other = Other()


def per_case(settings, varied):
    fixed = {
        key: np.full(2, value if isinstance(value, float) else np.nan)
        for key, (_, value) in settings.scalars().items()
    }
    return completed(settings, fixed | {k: np.array(v) for k, v in varied.items()}, varied)


def test_a_fixed_alternative_sets_what_it_replaces_and_no_default():
    settings = Extended(other={"tonnes": 2, "push": 1e-3})
    assert (settings.spacecraft.mass_kg, settings.spacecraft.thrust_n) == (2000, 2)
    assert Extended().spacecraft.mass_kg == 15000
    assert EffectiveSettings(settings).is_given(MASS)
    assert EffectiveSettings(settings).name(MASS) == "other.tonnes"


def test_a_varied_alternative_is_converted_for_each_case():
    settings = Extended(other={"tonnes": {"uniform": [1, 2]}, "push": 1e-3})
    assert settings.spacecraft.mass_kg is settings.spacecraft.thrust_n is None
    values = per_case(settings, {"other.tonnes": [1.0, 1.5]})
    assert values[THRUST].tolist() == [1, 1.5]
    from_table = per_case(Extended(spacecraft={"mass_kg": 9}), {"other.tonnes": [1.0, 1.5]})
    assert from_table[MASS].tolist() == [1000, 1500]
    with pytest.raises(InputError, match="both are given"):
        per_case(Extended(other={"tonnes": 2}), {MASS: [1.0, 2.0]})


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"other": {"tonnes": 15}, "spacecraft": {"mass_kg": 15000}}, "in place of spacecraft.m"),
        ({"other": {"tonnes": 1, "dry": 1, "fuel": 1}}, "both are given"),
        ({"other": {"dry": 1}}, "other.dry is given without other.fuel"),
        ({"other": {"tonnes": -1}}, "other.tonnes gives spacecraft.mass_kg = -1000"),
    ],
)
def test_a_quantity_given_twice_or_in_part_is_refused(document, words):
    with pytest.raises(ValidationError, match=words):
        Extended(**document)


@pytest.mark.parametrize("tonnes", [2, {"choice": [1, 2]}])
def test_settings_come_back_from_a_store_and_from_a_file(tonnes):
    document = to_document(Extended(other={"tonnes": tonnes}))
    assert to_document(Extended.model_validate(document, context={"stored": True})) == document
    assert to_document(Extended(**without_replaced(Extended, document))) == document


def test_an_override_supersedes_the_files_other_way():
    plain, other = {"spacecraft": {"mass_kg": 1}}, {"other": {"dry": 1, "fuel": 2, "push": 3}}
    assert without_superseded(Extended, plain, ["other.tonnes"]) == {"spacecraft": {}}
    for key in (MASS, "other.tonnes"):
        assert without_superseded(Extended, other, [key]) == {"other": {"push": 3}}
    assert without_superseded(Extended, other, ["other.dry"]) == other
