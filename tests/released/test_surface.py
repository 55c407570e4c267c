"""What a program written for the last release may use. Names may be added, but none may go."""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest
import typer

import campaign
from campaign.cli.app import app

SURFACE = json.loads((Path(__file__).parent / "surface.json").read_text())
LAW = """
import math

import numba

from models.guidance.custom import Situation


@numba.njit
def steer(situation: Situation, gains):
    told = {fields}
    full = situation.max_acceleration_km_s2 if math.isfinite(told) else math.nan
    return 0.0, -gains.throttle * full, 0.0
"""


def refusal(overrides):
    try:
        campaign.load_settings({}, overrides)
    except campaign.InputError as error:
        return str(error)
    return ""


def flat(table, prefix=""):
    for name, value in table.items():
        if isinstance(value, dict):
            yield from flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def upgraded(name, parameters):
    """With the changelog's steps: a store is `store`, and a figure's file is `path`."""
    if name.startswith("analysis.") or name == "campaign.report":
        parameters = re.sub(r"^(source|dataset)\b", "store", parameters)
    return parameters.replace("self, out,", "self, path,")


def test_every_name_is_still_public():
    for name in SURFACE["names"]:
        owner, _, last = name.rpartition(".")
        assert pkgutil.resolve_name(name) is not None
        assert last in getattr(pkgutil.resolve_name(owner), "__all__", [last])


def test_every_released_call_still_binds_alike():
    for name, spelling in SURFACE["functions"].items():
        then = inspect.signature(
            eval(f"lambda {upgraded(name, spelling[1:-1])}: None")
        ).parameters.values()
        now = inspect.signature(pkgutil.resolve_name(name))
        by_place = [each.name for each in then if each.kind is each.POSITIONAL_OR_KEYWORD]
        assert list(now.bind_partial(*by_place).arguments) == by_place, name
        now.bind(**{each.name: None for each in then})
        now.bind(**{each.name: None for each in then if each.default is each.empty})
        for each in then:
            if each.default is not each.empty:
                assert now.parameters[each.name].default == each.default, (name, each.name)


def test_every_command_takes_its_released_arguments_and_flags():
    commands = typer.main.get_command(app).commands
    for name, then in SURFACE["commands"].items():
        now = commands[name].params
        assert {flag for each in now for flag in each.opts} >= set(then["flags"]), name
        assert sum(each.param_type_name == "argument" for each in now) >= then["arguments"], name
        assert sum(each.required for each in now) <= then["required"], name


def test_every_key_and_word_of_a_campaign_file_is_still_known():
    assert "is not a setting" in refusal({"spacecraft.thrust": 1})
    assert "is not known" in refusal({"guidance.law": "other"})
    for key, words in SURFACE["keys"].items():
        assert "is not a setting" not in refusal({key: 1})
        for word in words:
            assert "is not known" not in refusal({key: word})
            assert refusal({key: word.upper()}) == refusal({key: word})


def test_every_default_holds():
    settings = campaign.load_settings({})
    now = dict(flat(settings.model_dump(mode="json")))
    for key, value in flat(SURFACE["defaults"]):
        assert now[key] == value, key


def test_check_gives_its_released_keys():
    assert campaign.check("paper", cases=1).keys() >= set(SURFACE["check"])


def test_a_released_law_flies_unchanged(tmp_path, client):
    fields = [f"situation.{name}" for name in SURFACE["situation"]]
    (tmp_path / "law.py").write_text(
        LAW.format(fields=" + ".join([*fields[:-2], *(f"{each}[2]" for each in fields[-2:])]))
    )
    custom = {"file": tmp_path / "law.py", "gains": {"throttle": 0.5}}
    settings = {"model": "point-mass", "max_days": 1, "guidance": {"law": "custom"}}
    flown = campaign.run(settings, tmp_path / "s", client, overrides={"guidance.custom": custom})
    assert flown.propellant_kg.item() == pytest.approx(0.5 * 7.3545 / 30e3 * 86400, rel=1e-6)
