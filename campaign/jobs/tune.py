"""Tune a campaign's guidance and attitude gains."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analysis.formats.destination import Destination, checked_path, replacing
from analysis.store.errors import check_disk
from analysis.store.location import local_path
from campaign.errors import RunError
from campaign.flying.executor import open_executor
from campaign.jobs.notices import keeping, say_warnings
from campaign.settings import Overrides, Settings, Source, load_settings, to_toml
from campaign.studies.tuning.cases import Split, split_cases
from campaign.studies.tuning.result import Performance, Tuned, verdict
from campaign.studies.tuning.search import (
    PLAY_OFF_ROUNDS,
    Array,
    Gains,
    flight_time_cost,
    search_gains,
    tracking_cost,
    tunable,
)
from campaign.studies.variants import Baseline, Flown, fly_variants
from models.errors import InputError, collecting

if TYPE_CHECKING:
    from distributed import Client


class _Stage(NamedTuple):
    name: str
    keys: Sequence[str]
    cost: Callable[[Flown], float]


@collecting()  # Doubts that come up again have been said already.
def tune(
    settings: Source,
    out: Destination,
    client: "Client | None" = None,
    *,
    overrides: Overrides | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool = False,
) -> Tuned:
    """Tune the gains, write the campaign with them to the new file `out`, and report the change.

    If no case arrives even with the best gains found, raises `RunError` and writes nothing.
    """
    with collecting() as doubts:
        settings = load_settings(settings, overrides)
        stages, path = _stages(settings), _new_file(out)
        split = split_cases(settings, settings.tuning.generations + PLAY_OFF_ROUNDS)
        keys = [key for stage in stages for key in stage.keys]
        if not (before := dict(tunable(settings, keys, split.varied))):
            raise InputError(
                f"tuning: there is no gain to tune among [{', '.join(keys)}]. "
                "Give at least one a single value other than zero."
            )
        after = dict(before)
    say_warnings(doubts)

    with open_executor(
        settings.cluster, client, workers=workers, scheduler=scheduler, dashboard=dashboard
    ) as executor:

        def fly(cases: Baseline, candidates: Sequence[Gains]) -> list[Flown]:
            return fly_variants(executor, [cases.variant(after | dict(c)) for c in candidates])

        for stage in stages:

            def cost(cases: Baseline, candidates: Sequence[Gains], stage: _Stage = stage) -> Array:
                return np.array([stage.cost(flown) for flown in fly(cases, candidates)])

            if start := {key: before[key] for key in stage.keys if key in before}:
                after.update(
                    search_gains(f"Tuning {stage.name}", settings, start, split.tuning, cost)
                )
        old, new = fly(split.validation, [before, after])

    if not new.arrived.any():
        raise RunError(
            "No case arrives with the best gains found, so no file was written. "
            "Raise max_days or tuning.spread, or start from other gains."
        )
    notes = (*verdict(old, new), *_notes(settings, split, [k for k in keys if k not in before]))
    sides = Performance.of(before, old), Performance.of(after, new)
    tuned = Tuned(load_settings(settings, after), path, *sides, notes)
    report = "".join(f"# {line}".rstrip() + "\n" for line in str(tuned).splitlines())
    with keeping(tuned), replacing(_new_file(out)) as draft:
        draft.write_text(
            f"# Written by perilune tune.\n{report}\n{to_toml(tuned.settings)}", "utf-8"
        )
    return tuned


def _stages(settings: Settings) -> list[_Stage]:
    """Attitude comes first, so that guidance is tuned for the attitude loop that will fly it."""
    wanted, stages = settings.tuning.gains, []
    if wanted != "guidance" and settings.model == "6dof":
        stages.append(_Stage("attitude", ["attitude.a_s2", "attitude.b_s"], tracking_cost))
    if wanted != "attitude":
        stages.append(_Stage("guidance", settings.guidance.gain_keys(), flight_time_cost))
    if not stages:
        raise InputError('tuning.gains: a point mass has no attitude gains. Set model = "6dof".')
    return stages


def _new_file(out: Destination) -> Path:
    """Even an earlier output is kept, since a campaign file is there to be edited."""
    if os.path.lexists(local_path(out)):
        raise InputError(f"{out} already exists. Choose another --out, or move it away.")
    path = checked_path(out, [".toml"], is_ours=lambda _: False)
    try:
        tempfile.TemporaryFile(dir=next(p for p in path.absolute().parents if p.exists())).close()
    except OSError as error:
        check_disk(out, error)
        raise InputError(
            f"{out} cannot be written: {error.strerror}. Choose another --out."
        ) from None
    return path


def _notes(settings: Settings, split: Split, untouched: Sequence[str]) -> list[str]:
    if not split.unseen:
        judged = "Nothing is dispersed, so this was judged on what it was tuned on."
    elif settings.case_table:
        judged = "Tuned on every other row of the case table, and judged on the rows between."
    else:
        judged = f"Judged on the first cases of seed {settings.seed}, which tuning did not fly."
    kept = [f"Left alone, being zero or varied: {', '.join(untouched)}."] if untouched else []
    ideal = "Tuned as a point mass: real wheels may not follow these gains. Tune again for 6-DOF."
    return [judged, *([ideal] if settings.model == "point-mass" else []), *kept]
