"""Fly the search's designs, and keep their margins on disk so that a broken-off search resumes.

The search asks for the same designs whenever it gets the same answers, so it resumes by starting
again. What it finds here is never evidence for a verdict.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from analysis.formats.destination import replacing
from campaign.flying.executor import Executor
from campaign.identity import code_identity
from campaign.sampling.plan import Plan
from campaign.settings import Settings
from campaign.store.provenance import root_attributes
from campaign.studies.sizing.constraints import margins_of
from campaign.studies.sizing.margins import Margins
from campaign.studies.sizing.problem import Problem
from campaign.studies.sizing.space import Point
from campaign.studies.variants import Variant, fly_variants
from models.errors import InputError


@dataclass
class SearchFlights:
    problem: Problem
    folder: Path
    executor: Executor
    advance: Callable[[int], None]
    count: int = 0
    """Of the flights, whether they flew now or before an interruption."""
    refusal: str = ""
    """Why the last design that could not fly was refused."""

    def fly(self, designs: Sequence[Point], start: int, stop: int) -> list[Margins | None]:
        found: dict[Point, Margins] = {}
        waiting: dict[Point, tuple[Variant, Path]] = {}
        for design in designs:
            try:
                settings = self.problem.searched(design)
                file = self.folder / f"{digest(settings)}-{start}-{stop}.npz"
                if margins := _read(file):
                    found[design] = margins
                    self.advance(margins.cases)
                    continue
                variant = Variant.drawn(Plan(settings), start, stop).overdrawing()
                variant.group.batch()  # The ephemeris, or a user's kernel, may end too soon.
                waiting[design] = variant, file
            except InputError as error:
                self.refusal = str(error)
        variants = [variant for variant, _ in waiting.values()]
        flights = fly_variants(self.executor, variants, advance=self.advance) if waiting else []
        for (design, (variant, file)), flown in zip(waiting.items(), flights, strict=True):
            found[design] = margins_of(flown, variant.group.settings)
            with replacing(file) as draft:
                np.savez(draft, *found[design])
        self.count += len(found) * (stop - start)
        return [found.get(design) for design in designs]


def digest(settings: Settings) -> str:
    """Of all that decides what a design's cases give: its settings, its files and our models."""
    described = json.dumps([root_attributes("campaign", settings), code_identity()])
    return hashlib.sha256(described.encode()).hexdigest()[:32]


def _read(file: Path) -> Margins | None:
    """A file that a crash has spoilt is simply flown again."""
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(file) as arrays:
        return Margins(*arrays.values())
    return None
