"""What the terminal and the report say of departure windows."""

from collections.abc import Mapping
from typing import Any

from analysis.pages.sentences import Rows

Found = Mapping[str, Any]

_MEANS = {
    "time_of_flight_days": "Mean days",
    "delta_v_km_s": "Mean Δv (km/s)",
    "propellant_kg": "Mean propellant (kg)",
}


def headline(found: Found) -> str:
    count = len(found["windows"])
    if not count:
        return "No departure window meets every requirement."
    subject = "departure window meets" if count == 1 else "departure windows meet"
    return f"{count:,} {subject} every requirement."


def table(found: Found) -> Rows:
    means = {
        name: heading for name, heading in _MEANS.items() if name in found["windows"][0]["means"]
    }
    rows = [["Design", "From (UTC)", "To (UTC)", "Dates flown", *means.values()]] + [
        [
            window["label"],
            *(window[end][:16].replace("T", "\N{NO-BREAK SPACE}") for end in ("first", "last")),
            f"{len(window['dates']):,}" + " only" * (not window["is_unbroken"]),
            *(f"{window['means'][name]:#.4g}".rstrip(".") for name in means),
        ]
        for window in found["windows"]
    ]
    return rows if rows[1][0] else [row[1:] for row in rows]


def cautions(found: Found) -> list[str]:
    sentences = []
    if found["is_nominal"]:
        sentences.append("Nothing is dispersed, so each date is judged by its one flight.")
    if narrow := found["met"] - found["in_windows"]:
        sentences.append(
            f"The windows leave out {narrow:,} of the {found['met']:,} points that are met, as "
            "those have too little room to be sure of on another seed. More cases narrow that room."
        )
    if not all(window["is_unbroken"] for window in found["windows"]):
        sentences.append(
            'A window marked "only" holds just for the dates that were flown. To cover those '
            "between them, sweep with a step of at most 2 days."
        )
    return sentences
