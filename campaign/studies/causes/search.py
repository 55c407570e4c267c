"""Find the cures: screen every change on a few cases, and rank the promising ones on all."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from scipy.special import bdtrc

from campaign.settings import EPOCH_KEY
from campaign.studies.causes.changes import Candidates, Change, Kind
from campaign.studies.causes.counterfactuals import Counterfactuals

_PROBES = 3
_SECOND_STAGE = 8
_ROUNDS = 3
_MOST_AT_ONCE = 4
_MOST_OF_A_KIND = 3

_NEARLY = 0.75
"""Of the best change's rescues, for another to be named beside it."""
_BY_CHANCE = 0.05


def find_cures(
    what_if: Counterfactuals, found: Candidates, rows: Sequence[int], luck: float
) -> list[Change]:
    """The cures of these rows, best first. Each has been flown on all of them."""
    cures: list[Change] = []

    def left(worst: Kind) -> list[int]:
        """The rows that no cure of this kind, or of an earlier one, has rescued."""
        named = _leaders(what_if, cures, rows, _MOST_OF_A_KIND, luck)
        rescued = what_if.rescued((cure for cure in named if cure.kind <= worst), rows)
        return [row for row in rows if row not in rescued]

    def screen(changes: Sequence[Change], probes: Sequence[int]) -> None:
        """Fly all on the probes, the best on a few more rows, and the best of those on all."""
        wider = list(dict.fromkeys([*probes, *rows[:_SECOND_STAGE]]))
        changes = _leaders(what_if, what_if.fly(changes, probes), probes, 3 * _MOST_OF_A_KIND)
        changes = _leaders(what_if, what_if.fly(changes, wider), wider, _MOST_OF_A_KIND)
        cures.extend(what_if.fly(changes, rows))

    probed: list[int] = []
    for _ in range(_ROUNDS):
        if probes := [row for row in left(Kind.DESIGN) if row not in probed][:_PROBES]:
            screen(found.likely, probes)
            probed += probes

    # Where hardware or days are the only help, two causes may be acting together.
    causes = [change for change in found.combinable if change.kind == Kind.CAUSE]
    combined_on: list[int] = []
    for _ in range(_ROUNDS):
        uncured = left(Kind.DESIGN)
        waiting = [row for row in uncured or left(Kind.CAUSE) if row not in combined_on]
        if not waiting:
            break
        row = waiting[0]
        screen(_combinations(what_if, found.combinable if row in uncured else causes, row), [row])
        combined_on.append(row)
        if row in uncured and row in left(Kind.DESIGN) and len(combined_on) == 1:
            screen(found.speculative, [row])
    return _leaders(what_if, cures, rows, _MOST_OF_A_KIND, luck)


def _combinations(what_if: Counterfactuals, changes: Sequence[Change], row: int) -> list[Change]:
    """Changes that rescue the row only together, in flights that grow as their number does.

    Changes are added one by one until together they rescue the row. The last one added is needed,
    so it is kept and tried with each other change. If no pair will do, the adding starts again.
    """
    changes, needed = list(filter(what_if.allows, changes)), Change()
    alone = [change for change in what_if.fly(changes, [row]) if what_if.passed(change, [row])]
    if any(not change.is_last_resort for change in alone):
        return alone
    changes = [change for change in changes if change not in alone]
    for _ in range(_MOST_AT_ONCE - 1):
        if (last := _first_decisive(what_if, needed, changes, row)) is None:
            break
        needed += last
        if partners := _partners(what_if, needed, changes, row):
            # Other changes may serve in place of the one that was added last.
            kept = Change.of(*(o for o in needed.overrides if o.key not in last.keys)) + partners[0]
            others = [kept + each for each in _partners(what_if, kept, changes, row)]
            return [needed + each for each in partners] + others
    return []


def _first_decisive(
    what_if: Counterfactuals, start: Change, changes: Sequence[Change], row: int
) -> Change | None:
    """The change whose addition to `start` and to those before it first rescues the row."""
    others = [change for change in changes if not change.keys & start.keys]
    combined = list(accumulate(others, initial=start))[1:]
    # Every fourth combination, and then those just before the first that rescues.
    coarse = list(range(len(combined) - 1, -1, -4))[::-1]
    what_if.fly([combined[index] for index in coarse], [row])
    if (end := next((i for i in coarse if what_if.passed(combined[i], [row])), None)) is None:
        return None
    what_if.fly(combined[max(end - 3, 0) : end], [row])
    return next(others[i] for i, each in enumerate(combined) if what_if.passed(each, [row]))


def _partners(
    what_if: Counterfactuals, kept: Change, changes: Sequence[Change], row: int
) -> list[Change]:
    others = [change for change in changes if not change.keys & kept.keys]
    what_if.fly([kept + change for change in others], [row])
    return [change for change in others if what_if.passed(kept + change, [row])]


def ranked(
    what_if: Counterfactuals, changes: Iterable[Change], rows: Sequence[int]
) -> list[Change]:
    """The changes that rescue any row, best first. A last resort's rescues count for half."""

    def order(change: Change) -> tuple[float, ...]:
        rescued = len(what_if.passed(change, rows))
        return (
            -rescued / (2 if change.is_last_resort else 1),
            change.kind,
            len(change.overrides),
            not all(override.is_suspect for override in change.overrides),
            -what_if.median_margin(change, rows) if change.kind == Kind.CAUSE else 0,
        )

    return sorted((c for c in dict.fromkeys(changes) if what_if.passed(c, rows)), key=order)


def _leaders(
    what_if: Counterfactuals, changes: list[Change], rows: Sequence[int], most: int, luck: float = 0
) -> list[Change]:
    """The changes worth naming: up to `most` of a kind near the best, and those that add cases.

    Hardware that overpowers every trouble must not hide the causes, each of which may account for
    a few of the cases. `luck` is the share of cases that any change at all rescues.
    """
    best: dict[frozenset[str], Change] = {}
    for change in ranked(what_if, changes, rows):
        best.setdefault(change.keys, change)
    rescued = {change: what_if.passed(change, rows) for change in best.values()}

    def covering(worst: Kind) -> list[Change]:
        chosen: list[Change] = []
        left, pool = set(rows), [change for change in rescued if change.kind <= worst]
        while pool and len(chosen) < most:
            change = max(pool, key=lambda each: len(rescued[each] & left))
            gain = len(rescued[change] & left)
            if not gain or bdtrc(gain - 1, len(left), luck) > _BY_CHANCE:
                break
            chosen.append(change)
            left -= rescued[change]
        return chosen

    def nearly_best(pool: list[Change]) -> list[Change]:
        least = _NEARLY * max((len(rescued[change]) for change in pool), default=0)
        return [change for change in pool if len(rescued[change]) >= least]

    causes = covering(Kind.CAUSE)
    chosen = {*causes, *covering(Kind.DESIGN)}
    good = nearly_best([change for change in rescued if not change.is_last_resort])
    good += [change for change in nearly_best(list(rescued)) if change.is_last_resort]
    # The date decides when a cause bites. With the cause in hand, it explains nothing more.
    explained = what_if.rescued(causes, rows)
    good = [c for c in good if not (EPOCH_KEY in c.keys and rescued[c] <= explained)]
    for kind in Kind:
        room = 1 if kind >= Kind.MISSION else most
        chosen.update([change for change in good if change.kind == kind][:room])
    return [change for change in rescued if change in chosen]
