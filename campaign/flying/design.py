"""From settings to what all the cases of a campaign share."""

from collections.abc import Collection

import numpy as np

from campaign.settings import Settings
from campaign.settings.fields import TurnsOn, leaves
from campaign.settings.sections.guidance import MAX_LAW_BYTES
from models.environment.gravity_file import gravity_field
from models.errors import InputError
from models.files.text import read_text
from models.guidance.declaration import CustomLaw
from models.spacecraft.design import Design, Switches


def make_design(settings: Settings, varied: Collection[str] = ()) -> Design:
    """`varied` are the keys that vary between cases: a table may give what the file does not."""
    axes, environment = np.array(settings.wheels.axes), settings.environment
    law, angles = settings.guidance.law, settings.target.fixed_angles(varied)
    if angles and not settings.guidance.declared.can_aim_angles:
        raise InputError(
            f'{angles[0]}: the law "{law}" cannot aim for an angle. '
            'Set guidance.law = "predictive", or leave the angle free.'
        )
    return Design(
        on=_switches(settings, varied),
        law=_custom_law(settings) if law == "custom" else law,
        inertia_kg_m2=np.array(settings.spacecraft.inertia_kg_m2),
        throttle_table=settings.thrusters.levels(),
        wheel_axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
        gravity=gravity_field(environment.gravity_file, environment.gravity_degree),
        aims_angles=bool(angles),
    )


def _switches(settings: Settings, varied: Collection[str]) -> Switches:
    asked = {
        mark.switch: True
        for leaf in leaves(settings)
        for mark in leaf.marks
        if isinstance(mark, TurnsOn) and (leaf.key in varied or leaf.value != leaf.default)
    }
    on, environment, law = Switches(**asked), settings.environment, settings.guidance.declared
    is_rigid, elements = settings.model == "6dof", settings.target.elements
    is_mean = law.mean_elements if elements is None else elements == "mean"
    is_unloaded = on.unloading or on.reaction_control
    return on._replace(
        rigid_body=is_rigid,
        true_equator=settings.target.equator == "true",
        mean_elements=is_mean and environment.gravity_degree > 0,
        eclipses=environment.eclipses,
        radiation_pressure=environment.radiation_pressure,
        gravity_gradient=environment.gravity_gradient,
        external_torque=on.external_torque or environment.gravity_gradient or is_unloaded,
        unloading=is_rigid and is_unloaded,
        pacing=settings.guidance.is_paced,
        sparing_slews=law.sparing_slews,
        power=on.power and settings.thrusters.table is not None,
        reaction_control=is_rigid and on.reaction_control,
    )


def _custom_law(settings: Settings) -> CustomLaw:
    custom = settings.guidance.custom
    assert custom.file is not None
    source = read_text(custom.file, MAX_LAW_BYTES)
    return CustomLaw(str(custom.file), source, custom.function, tuple(sorted(custom.gains)))
