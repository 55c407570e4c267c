"""Pydantic's validation errors as one line that names the setting and the cure."""

import difflib
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from campaign.settings.fields import Section, declared_fields

_CURES = {
    "greater_than": "{input} is out of range. Give a value above {gt:,}.",
    "greater_than_equal": "{input} is out of range. Give a value of at least {ge:,}.",
    "less_than": "{input} is out of range. Give a value below {lt:,}.",
    "less_than_equal": "{input} is over the limit. Give a value of at most {le:,}.",
    "literal_error": "{input} is not known. Give {expected}.",
    "missing": "a value is missing. Add it.",
    "model_type": "{input} is not a table. Set the keys within it.",
    "dict_type": "{input} is not a table. Set the keys within it.",
    "tuple_type": "{input} is not a list. Write it in square brackets.",
    "too_long": "the list is too long. Give {max_length} values.",
    "string_type": "{input} is not text. Write it in quotes.",
}


def describe(error: ValidationError, root: type[Section]) -> str:
    findings = error.errors(include_url=False)
    # A misspelt key often leaves a required one missing as well; the misspelling is the cause.
    finding = next((item for item in findings if item["type"] == "extra_forbidden"), findings[0])
    key = ".".join(part for part in finding["loc"] if isinstance(part, str) and part != "[key]")
    context = finding.get("ctx", {})
    if finding["type"] == "extra_forbidden":
        _, *inner = key.split(".")
        member = inner[0] if len(inner) > 1 else "NAME"  # The user's own, as in outages.late.
        known = (each.replace("NAME", member) for each, _ in declared_fields(root))
        return f"{key} is not a setting. {suggestion(key, known)}"
    given = _shorten(finding["input"])
    if finding["type"] == "value_error":
        problem = str(context["error"])
    elif finding["type"] in _CURES:
        problem = _CURES[finding["type"]].format(input=given, **context)
    else:
        problem = f"{given} will not do. {finding['msg']}."
    return f"{key}: {problem}" if key else problem


def suggestion(key: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the known dotted key that was most likely meant."""
    keys = list(known)
    table, _, name = key.lower().rpartition(".")
    siblings = {k.rpartition(".")[2]: k for k in keys if k.rpartition(".")[0] == table}
    anywhere = {k.rpartition(".")[2]: k for k in reversed(keys)}
    meant = (
        [k for k in keys if k == key.lower()]
        or [siblings[n] for n in siblings if n.startswith(f"{name}_")]
        or [anywhere[n] for n in anywhere if n == name]
        or [siblings[n] for n in difflib.get_close_matches(name, siblings)]
        or difflib.get_close_matches(key.lower(), keys, cutoff=0.8)
        or [anywhere[n] for n in difflib.get_close_matches(name, anywhere, cutoff=0.8)]
        or [anywhere[n] for n in anywhere if n.startswith(f"{name}_")]
    )
    if meant:
        return f"Did you mean {meant[0]}?"
    return otherwise or f"Choose from {', '.join(siblings or keys)}."


def _shorten(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
