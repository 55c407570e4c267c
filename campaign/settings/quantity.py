"""A scalar setting, and the ways in which it can vary from case to case.

    thrust_n: Annotated[Scalar, Quantity("thrust", "N", gt=0)] = 7.3545
    propellant_kg: Annotated[Scalar | None, Quantity("propellant", "kg", gt=0)] = None

Such a field, in any section, is sampled, checked, stored and handed to the models under its
dotted key with no further code. The manual describes it by its long name and its docstring, if any.
"""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, ClassVar, cast, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic_core import core_schema

from campaign.limits import MAX_SWEEP_POINTS
from campaign.settings import epochs
from models.mechanics.constants import DAY_S

Value = float | datetime


@dataclass(frozen=True)
class Uniform:
    kind: ClassVar[str] = "uniform"
    low: Value
    high: Value


@dataclass(frozen=True)
class Normal:
    """Truncated to `bounds`, if given. For an epoch, `sigma` is in days."""

    kind: ClassVar[str] = "normal"
    mean: Value
    sigma: float
    bounds: tuple[Value, Value] | None = None


@dataclass(frozen=True)
class Choice:
    kind: ClassVar[str] = "choice"
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Sweep:
    kind: ClassVar[str] = "sweep"
    values: tuple[Value, ...]
    span: tuple[Value, Value, float] | None = field(default=None, compare=False)
    """The two ends and the step, if the values were given as a range."""


Dispersion = Uniform | Normal | Choice
Variation = Dispersion | Sweep

VARIATIONS = frozenset(kind.kind for kind in (Uniform, Normal, Choice, Sweep))
"""The keys by which a campaign file names them."""

Scalar = float | Variation
Epoch = datetime | Variation

_SPAN = ("from", "to", "step")
_FORMS = (
    "Write { uniform = [a, b] }, { normal = [mean, sigma] }, { choice = [...] } "
    "or { sweep = [...] }."
)


def as_number(value: Value) -> float:
    return epochs.to_seconds(value) if isinstance(value, datetime) else value


def fixed_number(value: Any) -> float:
    """A scalar's number, or NaN if it is unset or varies."""
    return math.nan if value is None or isinstance(value, Variation) else as_number(value)


def ends(value: Any, sigmas: float = 1.0) -> NDArray[np.float64]:
    """A scalar's lowest and highest value. A normal with no bounds ends at ± `sigmas`."""
    match value:
        case Uniform(low, high) | Normal(bounds=(low, high)):
            numbers = [as_number(low), as_number(high)]
        case Normal(mean, sigma):
            reach = sigmas * sigma * (DAY_S if isinstance(mean, datetime) else 1.0)
            numbers = [as_number(mean) - reach, as_number(mean) + reach]
        case Choice(values) | Sweep(values):
            numbers = list(map(as_number, values))
        case _:
            numbers = [fixed_number(value)]
    return np.array([min(numbers), max(numbers)])


def finite_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{value!r} is not a number. Write a bare number, in the key's unit.")
    if not abs(cast(float, value)) < 1e300:
        raise ValueError("the value is not finite. Write an ordinary number.")
    return float(value)


@dataclass(frozen=True)
class Quantity:
    """What a scalar setting means, and the values that it may take."""

    long_name: str
    units: str
    _: KW_ONLY
    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None
    why: str = ""
    """A sentence that explains bounds which are not obvious."""
    is_whole: bool = False
    """Whether it counts things, so that `size` tries only whole numbers."""

    def allows(self, numbers: Any) -> NDArray[np.bool_]:
        allowed = np.isfinite(numbers)
        comparisons = (np.greater, np.greater_equal, np.less, np.less_equal)
        for compare, bound in zip(comparisons, (self.gt, self.ge, self.lt, self.le), strict=True):
            if bound is not None:
                allowed = allowed & compare(numbers, bound)
        return allowed

    @property
    def range(self) -> str:
        words = {"above": self.gt, "at least": self.ge, "below": self.lt, "at most": self.le}
        return " and ".join(f"{word} {end:.10g}" for word, end in words.items() if end is not None)

    def show(self, number: float) -> str:
        return f"{number:.10g}"

    def read_value(self, raw: Any) -> Value:
        return finite_number(raw)

    def read_step(self, raw: Any) -> float:
        """A difference between two values, such as a sigma."""
        return finite_number(raw)

    def checked_value(self, raw: Any) -> Value:
        value = self.read_value(raw)
        if not self.allows(as_number(value)):
            why = f" {self.why}" if self.why else ""
            raise ValueError(
                f"{self.show(as_number(value))} is out of range.{why} Give a value {self.range}."
            )
        return value

    def _validate(self, raw: Any, is_optional: bool) -> Value | Variation | None:
        if isinstance(raw, Variation):
            raw = _serialize(raw)
        if raw is None:
            if is_optional:
                return None
            raise ValueError("it needs a value. Give one, or leave the key out.")
        if isinstance(raw, list | tuple):
            raise ValueError(f"a list does not say how to vary it. {_FORMS}")
        if not isinstance(raw, Mapping):
            return self.checked_value(raw)
        if set(raw) == {"uniform"}:
            return Uniform(*self._interval(raw, "uniform"))
        if set(raw) in ({"normal"}, {"normal", "bounds"}):
            return self._normal(raw)
        if set(raw) == {"choice"}:
            return Choice(tuple(map(self.checked_value, _items(raw, "choice"))))
        if set(raw) == {"sweep"} and isinstance(raw["sweep"], Mapping):
            return self._stepped(raw["sweep"])
        if set(raw) == {"sweep"}:
            values = tuple(map(self.checked_value, _items(raw, "sweep")))
            if len(set(values)) < len(values):
                raise ValueError("the sweep repeats a value. List each value once.")
            return Sweep(values)
        raise ValueError(f"{{ {', '.join(map(str, raw))} }} is not a way to vary it. {_FORMS}")

    def _stepped(self, span: Mapping[str, Any]) -> Sweep:
        """The last value is `to` if a whole number of steps leads there."""
        if set(span) != set(_SPAN):
            raise ValueError(
                "a range has three keys. Write sweep = { from = a, to = b, step = s }."
            )
        first, last = (self.checked_value(span[end]) for end in ("from", "to"))
        step = self.read_step(span["step"])
        if step <= 0:
            raise ValueError(f"a step of {step:g} leaves the range empty. Give a step above 0.")
        if (width := as_number(last) - as_number(first)) < 0:
            raise ValueError("the range is empty, as it runs from high to low. Swap from and to.")
        steps = width / step / (DAY_S if isinstance(first, datetime) else 1) * (1 + 1e-9)
        if steps >= MAX_SWEEP_POINTS:
            raise ValueError(
                f"the range has over the limit of {MAX_SWEEP_POINTS:,} points. Lengthen the step."
            )
        values = [_after(first, count, step) for count in range(int(steps) + 1)]
        values[-1] = min(values[-1], last, key=as_number)
        if len(set(values)) < len(values):
            raise ValueError("the step is too short to tell the values apart. Lengthen it.")
        return Sweep(tuple(values), (first, last, step))

    def _interval(self, raw: Mapping[str, Any], key: str) -> tuple[Value, Value]:
        low, high = map(self.checked_value, _items(raw, key, pair="[low, high]"))
        if as_number(low) > as_number(high):
            raise ValueError(f"{key} runs from high to low. Put the lower end first.")
        return low, high

    def _normal(self, raw: Mapping[str, Any]) -> Normal:
        first, second = _items(raw, "normal", pair="[mean, sigma]")
        mean, sigma = self.checked_value(first), self.read_step(second)
        if sigma < 0:
            raise ValueError(f"a sigma of {sigma:g} is negative. Give a sigma of at least 0.")
        if "bounds" not in raw:
            return Normal(mean, sigma)
        low, high = self._interval(raw, "bounds")
        if as_number(low) == as_number(high):
            raise ValueError("the bounds are equal. Widen them, or give that value alone.")
        if sigma == 0 and not as_number(low) <= as_number(mean) <= as_number(high):
            raise ValueError("with a sigma of 0 nothing falls within the bounds. Raise sigma.")
        return Normal(mean, sigma, (low, high))

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda raw: self._validate(raw, is_optional=type(None) in get_args(source)),
            serialization=core_schema.plain_serializer_function_ser_schema(_serialize),
        )


@dataclass(frozen=True)
class EpochQuantity(Quantity):
    """An epoch within the ephemeris. Its numbers are those of `epochs.to_seconds`."""

    def allows(self, numbers: Any) -> NDArray[np.bool_]:
        first, last = _ephemeris_span()
        return np.greater_equal(numbers, first) & np.less_equal(numbers, last)

    @property
    def range(self) -> str:
        first, last = map(self.show, _ephemeris_span())
        return f"from {first[:10]} to {last[:10]}"

    def show(self, number: float) -> str:
        return f"{np.datetime_as_string(epochs.to_datetime64(number), 's')}Z"

    def read_value(self, raw: Any) -> Value:
        return epochs.parse_epoch(raw)

    def read_step(self, raw: Any) -> float:
        try:
            return finite_number(raw)
        except ValueError:
            raise ValueError(f"{raw!r} is not a sigma or a step. Give a number of days.") from None


def _after(first: Value, count: int, step: float) -> Value:
    if isinstance(first, datetime):
        return first + timedelta(days=count * step)
    return float(Decimal(repr(first)) + count * Decimal(repr(step)))  # So 0.1 + 0.2 is 0.3.


def _ephemeris_span() -> tuple[float, float]:
    from models.mechanics.time import FIRST_EPOCH, LAST_EPOCH

    first, last = (as_number(epochs.parse_epoch(end)) for end in (FIRST_EPOCH, LAST_EPOCH))
    return first, last


def _items(raw: Mapping[str, Any], key: str, pair: str | None = None) -> list[Any]:
    items = raw[key].tolist() if isinstance(raw[key], np.ndarray) else raw[key]
    is_list = isinstance(items, list | tuple | range)
    if pair and not (is_list and len(items) == 2):
        raise ValueError(f"{key} takes two values. Write {key} = {pair}.")
    if not is_list or not items:
        raise ValueError(f"{key} takes a list of values. Write {key} = [a, b, c].")
    return list(items)


def _serialize(value: Any) -> Any:
    match value:
        case Uniform(low, high):
            return {"uniform": [_serialize(low), _serialize(high)]}
        case Normal(mean, sigma, bounds):
            limits = {"bounds": [_serialize(end) for end in bounds]} if bounds else {}
            return {"normal": [_serialize(mean), sigma]} | limits
        case Sweep(span=tuple(span)):
            return {"sweep": dict(zip(_SPAN, map(_serialize, span), strict=True))}
        case Choice(values) | Sweep(values):
            return {value.kind: [_serialize(item) for item in values]}
        case datetime():
            return epochs.format_epoch(value)
    return value
