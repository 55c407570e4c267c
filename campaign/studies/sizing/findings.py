"""What `perilune size --json` says of a search."""

from collections import Counter
from typing import Any

import numpy as np

from campaign.studies.sizing.constraints import constraints_of
from campaign.studies.sizing.problem import Problem
from campaign.studies.sizing.search import Search
from campaign.studies.sizing.space import Point
from models.flight.reported import all_results

LOSSES = "losses"
"""In place of a constraint's name: the ways of failing that have no degrees, such as an impact."""


def described(problem: Problem) -> dict[str, Any]:
    settings, name = problem.settings, problem.settings.sizing.minimize
    outputs = all_results(problem.models)
    meaning = outputs[name] if name in outputs else settings.scalars()[name].quantity
    return {
        "minimize": name,
        "units": "" if meaning.units == "1" else meaning.units,
        "ranges": {key: list(ends) for key, ends in settings.sizing.vary.items()},
    }


def what_binds(problem: Problem, search: Search, design: Point) -> dict[str, Any]:
    """A supply fails every requirement alike, so it binds only those that allow fewest failures.

    Of several such, it is put down to those that bind anyway.
    """
    binding, names = search.binding(design), list(problem.settings.requirements)
    bound = [
        c
        for c, binds in zip(constraints_of(problem.settings), binding.constraints, strict=True)
        if binds
    ]
    pairs = [(each.requirement, each.name) for each in bound if each.limit]
    shared = [*dict.fromkeys(each.name for each in bound if not each.limit)]
    strictest = [names[i] for i in np.flatnonzero(problem.required == problem.required.min())]
    strictest = [name for name in strictest if name in dict(pairs)] or strictest
    pairs += [(name, each) for each in shared + [LOSSES] * binding.by_losses for name in strictest]
    return {
        "binding": [name for name in names if name in dict(pairs)],
        "binding_limits": [{"requirement": name, "limit": limit} for name, limit in pairs],
    }


def nearest(problem: Problem, search: Search, design: Point | None) -> dict[str, Any] | None:
    """How a design that will not do failed the cases that it flew."""
    if design is None or (margins := search.trials.flown.get(design)) is None:
        return None
    names, constraints = list(problem.settings.requirements), constraints_of(problem.settings)
    ways = {
        name: Counter({LOSSES: int(lost.sum())})
        for name, lost in zip(names, margins.lost.T, strict=True)
    }
    for each, spare in zip(constraints, margins.spare.T, strict=True):
        ways[each.requirement][each.name] = int((spare < 0).sum())
    failures = zip(names, margins.failures(search.trials.owners).tolist(), strict=True)
    return {
        "design": problem.named(design),
        "cases": margins.cases,
        "failures": {
            name: {"cases": count, "by": dict((+ways[name]).most_common())}
            for name, count in failures
            if count
        },
    }
