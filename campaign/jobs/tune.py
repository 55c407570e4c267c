"""Tune a campaign's guidance and attitude gains."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from analysis.formats.destination import Destination
from campaign.errors import RunError
from campaign.flying.executor import open_executor
from campaign.jobs.new_campaign import new_file, write_campaign
from campaign.jobs.notices import keeping, say_warnings
from campaign.settings import Overrides, Settings, Source, load_settings
from campaign.studies import tuning
from campaign.studies.first_transfer import first_transfer
from campaign.studies.variants import fly_variants
from models.errors import InputError, collecting

if TYPE_CHECKING:
    from distributed import Client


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
) -> tuning.Tuned:
    """Tune the gains, write the campaign with them to the new file `out`, and report the change.

    If no case arrives even with the best gains found, raises `RunError` and writes nothing.
    """
    with collecting() as doubts:
        whole = load_settings(settings, overrides)
        settings, scope = first_transfer(whole, "tune")
        stages, path = tuning.stages_of(settings), new_file(out)
        split, scalars = tuning.split_cases(settings), settings.scalars()
        given = {key: scalars[key].value for stage in stages for key in stage.keys}
        # A factor can change only a gain that has one value, other than zero.
        before = {key: gain for key, gain in given.items() if key not in split.varied and gain}
        if not before:
            raise InputError(
                f"tuning: there is no gain to tune among [{', '.join(given)}]. "
                "Give at least one a single value other than zero."
            )
    say_warnings(doubts)

    with open_executor(
        settings.cluster, client, workers=workers, scheduler=scheduler, dashboard=dashboard
    ) as executor:
        after = before
        for stage in stages:
            after = tuning.search_gains(stage, settings, after, split.tuning, executor)
        old, new = fly_variants(executor, [*map(split.validation.variant, (before, after))])

    if not new.arrived.any():
        raise RunError(
            "No case arrives with the best gains found, so no file was written. "
            "Raise max_days or tuning.spread, or start from other gains."
        )
    untouched = [key for key in given if key not in before]
    notes = (*tuning.verdict(old, new), *scope, *_notes(settings, split, untouched))
    sides = tuning.Performance.of(before, old), tuning.Performance.of(after, new)
    tuned = tuning.Tuned(load_settings(whole, after), path, *sides, notes)
    with keeping(tuned):
        write_campaign(out, tuned.settings, "tune", str(tuned))
    return tuned


def _notes(settings: Settings, split: tuning.Split, untouched: Sequence[str]) -> list[str]:
    if not split.unseen:
        judged = "Nothing is dispersed, so this was judged on what it was tuned on."
    elif settings.case_table:
        judged = "Tuned on every other row of the case table, and judged on the rows between."
    else:
        judged = f"Judged on the first cases of seed {settings.seed}, which tuning did not fly."
    kept = [f"Left alone, being zero or varied: {', '.join(untouched)}."] if untouched else []
    ideal = "Tuned as a point mass: real wheels may not follow these gains. Tune again for 6-DOF."
    return [judged, *([ideal] if settings.model == "point-mass" else []), *kept]
