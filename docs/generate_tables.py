"""Write the manual's reference tables from the declarations in the code.

    python docs/generate_tables.py

Each table goes between the lines `<!-- table: NAME -->` and `<!-- end of table -->` of a page.
"""

import ast
import functools
import inspect
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

import analysis
import campaign
from campaign.cli.app import app
from campaign.settings import Settings, load_settings
from campaign.settings.alternatives import InPlaceOf
from campaign.settings.epochs import format_epoch
from campaign.settings.fields import (
    InputFile,
    Section,
    choices_of,
    declared_fields,
    leaves,
    section_type,
)
from campaign.settings.mission import INHERITED
from campaign.settings.physics import Physics
from campaign.settings.prerequisites import Prerequisite
from campaign.settings.quantity import EpochQuantity, Quantity
from campaign.settings.sections.target import PhaseTarget
from models.flight.histories import HISTORIES
from models.flight.results import RESULTS
from models.flight.variables import Output

DOCS = Path(__file__).parent
_BLOCK = re.compile(r"(<!-- table: (.+) -->\n)(?s:.*?)(<!-- end of table -->)")
_UNITS_BY_ENDING = {
    "_km_s": "km/s",
    "_kg_m2": "kg m2",
    "_km": "km",
    "_s": "s",
    "_hours": "h",
    "_days": "d",
}
_KINDS = {tuple: "a list", int: "an integer", str: "text", datetime: "an epoch"}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:]}."


def unit(text: str) -> str:
    """As the manual spells it: m² for m2, and nothing for a pure number."""
    return "" if text == "1" else text.replace("2", "²").replace("degree", "deg")


def literal(value: Any) -> str:
    """As a campaign file spells it."""
    if isinstance(value, datetime):
        return format_epoch(value)
    if isinstance(value, tuple):
        return f"[{', '.join(map(literal, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)


# Settings


@functools.cache
def attribute_docstrings(section: type[Section]) -> dict[str, str]:
    """Pydantic can read these too, but would then parse the source at every start-up."""
    classes = {
        node.name: node.body
        for node in ast.parse(inspect.getsource(inspect.getmodule(section))).body
        if isinstance(node, ast.ClassDef)
    }
    return {
        field.target.id: text.value.value
        for field, text in itertools.pairwise(classes.get(section.__name__, ()))
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def description(section: type[Section], name: str) -> str:
    """The setting's long name, if it is a scalar, and then its docstring."""
    field = section.model_fields[name]
    names = [sentence(mark.long_name) for mark in field.metadata if isinstance(mark, Quantity)]
    text = field.description or attribute_docstrings(section).get(name)
    if not (names or text):
        raise ValueError(f"{section.__name__}.{name} has no description. Give it a docstring.")
    return " ".join(filter(None, [*names, text]))


def parts(annotation: Any) -> Iterator[Any]:
    """The types and marks within an annotation, at any depth."""
    yield get_origin(annotation) or annotation
    inner = annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation)
    for each in inner:
        yield from parts(each)


def shortened(bounds: str) -> str:
    return re.sub(r"at least (\S+) and at most", r"\1 to", bounds)


def allowed(field: FieldInfo) -> str:
    found = [*parts(field), *parts(field.annotation)]
    if get_origin(field.annotation) is dict:
        most = (f" of up to {mark.max_length}" for mark in found if hasattr(mark, "max_length"))
        return "a table" + "".join(most)
    choices = [f"`{literal(choice)}`" for choice in choices_of(field.annotation)]
    for mark in field.metadata:
        if isinstance(mark, Quantity):
            return shortened(mark.range) or "any number"
        if isinstance(mark, InputFile):
            words = (f'`"{word}"`' for word in mark.keywords)
            return ", ".join([*words, "a list of paths" if tuple in found else "a path"])
    bounds = " and ".join(
        f"{words} {getattr(mark, name):,}"
        for name, words in _BOUNDS.items()
        for mark in found
        if hasattr(mark, name)
    )
    kinds = [words for kind, words in _KINDS.items() if kind in found]
    return ", ".join(filter(None, [*choices, *kinds, shortened(bounds)])) or "a number"


def prerequisites(field: FieldInfo, table: str) -> list[str]:
    """INHERITED holds for every file without phases, so only the text on phases mentions it."""
    marks = (mark for mark in field.metadata if isinstance(mark, Prerequisite))
    needs = [mark.what for mark in marks if mark is not INHERITED]
    code = r'\b\w+(?:\.\w+)* = [\w"-]+|\b[a-z]+[._][\w.]+'
    return [re.sub(code, r"`\g<0>`", what.replace("{table}", table)) for what in needs]


def meaning(section: type[Section], name: str, table: str) -> str:
    def listed(keys: Iterable[str]) -> str:
        short = (key.removeprefix(f"{table}.").removeprefix(".") for key in keys)
        return " and ".join(f"`{key}`" for key in short if key != name)

    field, sentences = section.model_fields[name], [description(section, name)]
    for mark in field.metadata:
        if isinstance(mark, InPlaceOf):
            partners = f"With {others}, in" if (others := listed(mark.together_with)) else "In"
            sentences.append(f"{partners} place of {listed(mark.gives)}.")
    if needs := prerequisites(field, table):
        sentences.append(f"Acts only with {', and '.join(needs)}.")
    return " ".join(sentences)


@functools.cache
def keys_with_other_defaults() -> set[str]:
    """The settings whose default changes when a file gives its own spacecraft."""
    own = {"spacecraft": {"mass_kg": 1000, "thrust_n": 1, "exhaust_velocity_km_s": 20}}
    found = leaves(load_settings(own))
    return {leaf.key for leaf in found if not leaf.is_written and leaf.value != leaf.default}


def setting_row(section: type[Section], name: str, table: str) -> list[str]:
    field = section.model_fields[name]
    if (key := f"{table}.{name}".lstrip(".")) == "base":  # Resolved before the field sees it.
        return ["`base`", "none", "", "text", "no", description(section, name)]
    quantity = next((mark for mark in field.metadata if isinstance(mark, Quantity)), None)
    by_ending = (units for ending, units in _UNITS_BY_ENDING.items() if name.endswith(ending))
    units = quantity.units if quantity else next(by_ending, "")
    default = "required"
    if not field.is_required():
        value = field.get_default(call_default_factory=True)
        default = "none" if value in (None, (), {}) else f"`{literal(value)}`"
    return [
        f"`{name}`",
        default + " ‡" * (key in keys_with_other_defaults()),
        "" if isinstance(quantity, EpochQuantity) else unit(units),
        allowed(field),
        "yes" if quantity else "no",
        meaning(section, name, table),
    ]


def settings_table(section: type[Section], table: str, names: Iterable[str]) -> str:
    fields = section.model_fields
    rows = [
        setting_row(owner(section, name), name, table)
        for name in names
        if not section_type(fields[name].annotation)
    ]
    return markdown_table(("Key", "Default", "Unit", "Allowed", "Can vary", "Meaning"), rows)


def owner(section: type[Section], name: str) -> type[Section]:
    """The class that declares the field, which may be a base class."""
    return next(each for each in section.__mro__ if name in inspect.get_annotations(each))


def settings_tables() -> Iterator[tuple[str, str]]:
    others = [name for name in Settings.model_fields if name not in Physics.model_fields]
    yield "top-level physical settings", settings_table(Physics, "", Physics.model_fields)
    yield "other top-level settings", settings_table(Settings, "", others)
    shown: set[type[Section]] = {PhaseTarget}  # It has the keys of [target].
    for key, field in declared_fields(Settings):
        if (section := section_type(field.annotation)) and section not in shown:
            shown.add(section)
            needs = ", and ".join(prerequisites(field, key))
            lead = f"These settings act only with {needs}.\n\n" if needs else ""
            yield f"[{key}]", lead + settings_table(section, key, section.model_fields)


# Results


def variables_table(variables: Mapping[str, Output]) -> str:
    rows = []
    for name, each in variables.items():
        sentences = [sentence(each.long_name), each.note]
        if each.axis:
            sentences.append(f"A vector along the dimension `{each.axis}`.")
        if each.flags:
            codes = (f"{code} `{flag}`" for code, flag in enumerate(each.flags))
            sentences.append(f"The codes are {', '.join(codes)}.")
        rows.append(
            (f"`{name}`", unit(each.units), each.frame or "", each.when, " ".join(sentences))
        )
    return markdown_table(("Variable", "Unit", "Frame", "Present", "Meaning"), rows)


# Commands


def spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar.strip("[]")
    return " ".join(filter(None, (parameter.opts[0], parameter.metavar)))


def command_tables() -> Iterator[tuple[str, str]]:
    program, commands = typer.main.get_command(app), []
    users = defaultdict(list)
    for name, command in {**program.commands, "perilune": program}.items():
        words = [name]
        for each in command.params:
            words.append(spelling(each) if each.required else f"[{spelling(each)}]")
            default = "" if each.default in (None, False) else f" The default is `{each.default}`."
            users[spelling(each), each.help + default].append(f"`{name}`")
        if command is not program:
            commands.append((f"`{' '.join(words)}`", summary(command.help)))
    yield "commands", markdown_table(("Command", "What it does"), commands)
    rows = [(f"`{word}`", ", ".join(names), text) for (word, text), names in users.items()]
    rows.sort(key=lambda row: row[0].split()[0])
    for kind, is_option in (("Argument", False), ("Option", True)):
        chosen = [row for row in rows if row[0].startswith("`-") == is_option]
        yield f"{kind.lower()}s", markdown_table((kind, "Commands", "Meaning"), chosen)


# Functions


def summary(docstring: str) -> str:
    return inspect.cleandoc(docstring).partition("\n\n")[0]


def functions_table(functions: Mapping[str, Callable[..., Any]]) -> str:
    rows = []
    for name, function in sorted(functions.items()):
        if not function.__doc__:
            raise ValueError(f"{function.__qualname__} has no description. Give it a docstring.")
        parameters = inspect.signature(function).parameters.values()
        bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
        signature = str(inspect.Signature(bare)).replace("'", '"')
        rows.append((f"`{name}{signature}`", summary(function.__doc__)))
    return markdown_table(("Function", "What it does or returns"), rows)


def public_functions(holder: Any) -> dict[str, Callable[..., Any]]:
    names = getattr(holder, "__all__", None) or [name for name in vars(holder) if name[0] != "_"]
    members = {name: getattr(holder, name) for name in names}
    return {name: member for name, member in members.items() if inspect.isfunction(member)}


def function_tables() -> Iterator[tuple[str, str]]:
    for holder in (campaign, analysis, analysis.figures.Figure):
        yield holder.__name__, functions_table(public_functions(holder))
    figures = public_functions(analysis.figures)
    of_one = {name: f for name, f in figures.items() if "case" in inspect.signature(f).parameters}
    yield "figures of one flight", functions_table(of_one)
    yield "figures of many cases", functions_table({n: figures[n] for n in figures.keys() - of_one})


# Pages


def fresh_pages(folder: Path = DOCS) -> dict[Path, str]:
    """The text that each page with a generated table should have."""
    unplaced = dict(itertools.chain(settings_tables(), command_tables(), function_tables()))
    unplaced |= {"results": variables_table(RESULTS), "histories": variables_table(HISTORIES)}

    def fill(block: re.Match[str]) -> str:
        start, name, end = block.groups()
        if name not in unplaced:
            raise ValueError(
                f"There is no table {name!r}, or it is placed twice. Remove its marks."
            )
        return f"{start}\n{unplaced.pop(name)}\n{end}"

    texts = {page: page.read_text(encoding="utf-8") for page in sorted(folder.rglob("*.md"))}
    pages = {page: _BLOCK.sub(fill, text) for page, text in texts.items() if _BLOCK.search(text)}
    if name := next(iter(unplaced), None):
        raise ValueError(
            f"No page has the table {name!r}. Add the lines <!-- table: {name} --> and "
            "<!-- end of table --> to one."
        )
    return pages


if __name__ == "__main__":
    for page, text in fresh_pages().items():
        page.write_text(text, encoding="utf-8")
