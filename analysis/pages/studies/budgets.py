"""A budget, as tables and in words."""

import math
from collections.abc import Mapping
from typing import Any

from analysis.pages.printable import printable
from analysis.pages.sentences import Rows
from analysis.pages.text_table import aligned
from analysis.store.labels import MISSES

Found = Mapping[str, Any]

_HEADINGS = {"delta_v_km_s": "Δv (km/s)", "propellant_kg": "Propellant (kg)", "days": "Days"}
_UNITS = {"delta_v_km_s": "km/s", "propellant_kg": "kg", "days": "days"}
_FIGURES = 4
"""Of the total. Every row has as many decimals."""
_RULE = (
    "The sources are added to the nominal flight one at a time, and then again in the opposite "
    "order. Each gets the mean of what it adds, so what two do only together is split equally."
)


def headline(found: Found) -> str:
    missed, cases = sum(found["missed"].values()), found["cases"]
    over = f"{cases:,} case{'s' * (cases > 1)}"
    if missed:
        over = f"the {cases - missed:,} of {cases:,} cases that arrived"
    return f"The budget at percentile {found['percentile']:g}, over {over}."


def rows_table(found: Found) -> Rows:
    """Each phase with its sources, and then the total. A row of zeros is left out."""
    if len(found["phases"]) < 2:
        return [*sources_table(found)[:-1], *_totals(found)]
    rows = [["Phase and source", *_HEADINGS.values()]]
    for phase in found["phases"]:
        rows.append([phase["name"], *_cells(found, phase)])
        own = [row for row in found["rows"] if row["phase"] == phase["name"]]
        rows += _source_rows(found, own, "\N{NO-BREAK SPACE}" * 3)
    offset = found["rows"][-1]
    return [*rows, [offset["name"].capitalize(), *_cells(found, offset)], *_totals(found)]


def sources_table(found: Found) -> Rows:
    """For the whole mission."""
    rows = _source_rows(found, found["sources"])
    return [["Source", *_HEADINGS.values()], *rows, _totals(found)[0]]


def is_divided(found: Found) -> bool:
    return "nominal_epoch" in found


def _source_rows(found: Found, rows: list[Found], indent: str = "") -> Rows:
    if not is_divided(found):
        return []
    nominal, *added = rows
    shown = [[nominal["source"], *_cells(found, nominal)]]
    shown += [[row["source"], *_cells(found, row, "+")] for row in added]
    return [[indent + name, *cells] for name, *cells in shown if any(map(float, cells))]


def _totals(found: Found) -> Rows:
    total = found["total"]
    rows = [["Total", *_cells(found, total)]]
    if total["status"] == "bounded":
        bounds = {
            name: math.ceil(bound * 10 ** _decimals(found, name)) / 10 ** _decimals(found, name)
            for name, bound in total["bound"].items()
        }
        rows.append(
            [f"Bound at {100 * total['confidence']:g} % confidence", *_cells(found, bounds)]
        )
    return rows


def _decimals(found: Found, name: str) -> int:
    return max(_FIGURES - 1 - math.floor(math.log10(found["total"][name] or 1)), 0)


def _cells(found: Found, row: Found, sign: str = "") -> list[str]:
    return [f"{row[name]:{sign}z.{_decimals(found, name)}f}" for name in _HEADINGS]


def cautions(found: Found) -> list[str]:
    """What the total does and does not show."""
    total, missed = found["total"], sum(found["missed"].values())
    share, sentences = f"{found['percentile']:g} % of flights", []
    if missed:
        ways = ", ".join(f"{count:,} {MISSES[name]}" for name, count in found["missed"].items())
        is_too_many = missed > found["cases"] * (1 - found["percentile"] / 100) + 1e-9
        more = f" That is too many for these figures to cover {share}." * is_too_many
        sentences.append(f"The cases that missed are left out: {ways}.{more}")
    if overdrawn := found.get("overdrawn"):
        sentences.append(
            f"The tank is too small for {overdrawn:,} of the cases. They were flown on, and count "
            "at what they need."
        )
    sure = f"at {100 * total['confidence']:g} % confidence"
    needed, proviso = total["cases_needed"] or 0, ", with no further miss" * bool(missed)
    bound = {
        "bounded": f"Each column's bound holds for {share}, {sure}.",
        "undecided": f"A bound on the total {sure} needs {needed:,} cases{proviso}.",
        "ruled out": f"No bound holds for {share}: too many miss the target.",
        "copies": "The cases repeat the same flight, so the total has no bound.",
    }
    return [*sentences, bound[total["status"]], *found.get("notes", ())]


def method(found: Found) -> list[str]:
    sentences = []
    if len(found["phases"]) > 1:
        sentences.append(
            "Each phase is at its own percentile. A flight is seldom that costly in all of them, "
            "and the offset brings their sum to the percentile of the whole mission."
        )
    if not is_divided(found):
        return [*sentences, "`perilune budget` divides these figures between their sources."]
    sentences += [f"The nominal flight departs at {found['nominal_epoch']}, with no source.", _RULE]
    if any(found["noise"].values()):
        errors = ", ".join(f"{found['noise'][name]:.2g} {unit}" for name, unit in _UNITS.items())
        sentences.append(f"By chance, a source's share has a standard error of up to {errors}.")
    return sentences


def format_budget(found: Found) -> str:
    """What `perilune budget` prints."""
    found = printable(found)
    tables = [rows_table(found), *[sources_table(found)] * (len(found["phases"]) > 1)]
    closing = ["\n".join(cautions(found)), "\n".join(method(found))]
    text = "\n\n".join([headline(found), *map(aligned, tables), *closing])
    return text.replace("\N{NO-BREAK SPACE}", " ")
