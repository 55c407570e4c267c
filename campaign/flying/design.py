"""From settings to what all the cases of a campaign share."""

from collections.abc import Collection, Iterator

import numpy as np

from campaign.settings import Settings
from campaign.settings.fields import TurnsOn, leaves
from campaign.settings.mission import ANGLES, Stage, companions, stages
from campaign.settings.sections.guidance import MAX_CODE_BYTES
from campaign.settings.sections.power import FREE
from models.environment.gravity_file import gravity_field
from models.errors import InputError
from models.files.text import read_text
from models.guidance.declaration import CustomLaw
from models.spacecraft.design import Design, Goal, OwnResult, Phase, Switches
from models.spacecraft.mass import FIXED, PROPELLANT

_GIMBAL = {"gimbal.range_deg", "gimbal.arm_m"}


def make_design(settings: Settings, varied: Collection[str] = ()) -> Design:
    """`varied` are the keys that vary between cases: a table may give what the file does not."""
    axes, environment = np.array(settings.wheels.axes), settings.environment
    law, flown = settings.guidance.law, stages(settings, varied)
    fixed = {*varied} | {key for key, (_, value) in settings.scalars().items() if value is not None}
    angles = [key for stage in flown for key in map(stage.keys.get, ANGLES) if key in fixed]
    if angles and not settings.guidance.declared.can_aim_angles:
        raise InputError(
            f'{angles[0]}: the law "{law}" cannot aim for an angle. '
            'Set guidance.law = "predictive", or leave the angle free.'
        )
    if len(given := fixed & _GIMBAL) == 1:
        raise InputError(f"{min(given)} is given without {min(_GIMBAL - given)}. Give both.")
    axis = settings.power.array_axis
    array_axis = np.array(Design.array_axis if axis == FREE else axis)
    on, accompanied = _switches(settings, varied), companions(settings, varied)
    return Design(
        on=on._replace(companion="" in accompanied),
        law=_custom_law(settings) if law == "custom" else law,
        inertia_kg_m2=np.array(settings.spacecraft.inertia_kg_m2),
        throttle_table=settings.thrusters.levels(),
        wheel_axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
        gravity=gravity_field(environment.gravity_file, max(each.gravity_degree for each in flown)),
        aims_angles=bool(angles),
        phases=tuple(_phases(settings, flown, on, accompanied)) if settings.phases else (),
        array_axis=tuple((array_axis / np.linalg.norm(array_axis)).tolist()),
        own_results=tuple(_own_results(settings)),
        has_mass_model=FIXED in fixed,
        has_tank=PROPELLANT in fixed,
    )


def _phases(
    settings: Settings, flown: list[Stage], on: Switches, accompanied: Collection[str]
) -> Iterator[Phase]:
    inertia = settings.spacecraft.inertia_kg_m2
    for stage in flown:
        if stage.phase.inertia_kg_m2 is not None:
            # Without this switch, the body and its wheels are taken to have no momentum in all.
            inertia, on = stage.phase.inertia_kg_m2, on._replace(external_torque=True)
        own = on._replace(
            true_equator=stage.equator == "true" and stage.goal != Goal.MEET,
            companion=stage.name in accompanied,
            mean_elements=_steers_by_mean(settings, stage.elements) and stage.gravity_degree > 0,
        )
        if stage.goal != Goal.TRANSFER:
            own = own._replace(
                mean_elements=stage.gravity_degree > 0 and stage.goal != Goal.MEET,
                pacing=settings.guidance.pacing is not False,
                sparing_slews=False,
                band=stage.goal == Goal.KEEP,
                meeting=stage.goal == Goal.MEET,
            )
        yield Phase(
            stage.name, stage.goal, own, stage.gravity_degree, np.array(inertia), stage.keys
        )


def _steers_by_mean(settings: Settings, elements: str | None) -> bool:
    return settings.guidance.declared.mean_elements if elements is None else elements == "mean"


def _switches(settings: Settings, varied: Collection[str]) -> Switches:
    asked = {
        mark.switch: True
        for leaf in leaves(settings)
        for mark in leaf.marks
        if isinstance(mark, TurnsOn) and (leaf.key in varied or leaf.value != leaf.default)
    }
    on, environment, law = Switches(**asked), settings.environment, settings.guidance.declared
    is_rigid, is_mean = (
        settings.model == "6dof",
        _steers_by_mean(settings, settings.target.elements),
    )
    is_unloaded = on.unloading or on.reaction_control
    has_gimbal = is_rigid and on.gimbal
    is_torqued = environment.gravity_gradient or is_unloaded or has_gimbal
    has_load = settings.thrusters.table is not None or on.battery
    has_load |= settings.power.engine_kw is not None or "power.engine_kw" in varied
    has_array = on.power and has_load
    return on._replace(
        rigid_body=is_rigid,
        adaptive_step=settings.guidance.adaptive_step and not is_rigid,
        true_equator=settings.target.equator == "true",
        mean_elements=is_mean and environment.gravity_degree > 0,
        eclipses=environment.eclipses,
        radiation_pressure=environment.radiation_pressure,
        gravity_gradient=environment.gravity_gradient,
        external_torque=on.external_torque or is_torqued,
        misalignment=on.misalignment or has_gimbal,
        gimbal=has_gimbal,
        unloading=is_rigid and is_unloaded,
        pacing=settings.guidance.is_paced,
        sparing_slews=law.sparing_slews,
        power=has_array,
        sun_pointing=has_array and is_rigid and settings.power.array_axis != FREE,
        battery=has_array and on.battery,
        reaction_control=is_rigid and on.reaction_control,
    )


def _custom_law(settings: Settings) -> CustomLaw:
    custom = settings.guidance.custom
    assert custom.file is not None
    source = read_text(custom.file, MAX_CODE_BYTES)
    return CustomLaw(str(custom.file), source, custom.function, tuple(sorted(custom.gains)))


def _own_results(settings: Settings) -> Iterator[OwnResult]:
    for name, each in settings.results.items():
        source, function = read_text(each.file, MAX_CODE_BYTES), each.function or name
        long_name = each.long_name or name.replace("_", " ")
        yield OwnResult(name, str(each.file), source, function, each.reduce, each.units, long_name)
