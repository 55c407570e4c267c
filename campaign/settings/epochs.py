"""Epochs as users spell them. An epoch is held as a `datetime` in UTC."""

import calendar
import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

EXAMPLE = "2025-05-25T14:06:08Z"
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"

_SCALE = re.compile(r"[\s(]*(?<![A-Z])(UTCG?|GMT|TDB|ET)\)?$")
_CLOCK = re.compile(
    r"(?:T|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(.*))?")


def parse_epoch(value: Any) -> datetime:
    """A TOML date, a `datetime` or a string. With no offset or time scale named, it is UTC."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    try:
        if isinstance(value, datetime):
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        if isinstance(value, date):
            return datetime(value.year, value.month, value.day, tzinfo=UTC)
        if isinstance(value, str):
            return _parse_text(value)
    except OverflowError:
        pass
    raise ValueError(f"{value!r} is not a date. Write it as {EXAMPLE}.")


def format_epoch(epoch: datetime) -> str:
    return epoch.replace(tzinfo=None).isoformat() + "Z"


def to_seconds(epoch: datetime) -> float:
    """Seconds on the calendar since J2000: the number on which epochs are sampled."""
    return (epoch - _J2000).total_seconds()


def to_datetime64(seconds: Any) -> Any:
    """The inverse of `to_seconds`, for arrays, to the microsecond."""
    microseconds = np.rint(np.asarray(seconds) * 1e6).astype(np.int64)
    return np.datetime64(_J2000.replace(tzinfo=None), "us") + microseconds.astype("m8[us]")


def _parse_text(original: str) -> datetime:
    text = " ".join(original.upper().split())
    scale = _SCALE.search(text)
    text = text[: scale.start()] if scale else text
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, rest = compact.groups("")
        text = f"{year}-{month}-{day}T{hour or 0}:{minute or '00'}:{second or '00'}{rest}"
    clock = _CLOCK.search(text)
    epoch = _parse_date(text[: clock.start()] if clock else text, original)
    if clock:
        epoch += _time_of_day(clock, original)
    if scale and scale[1] in ("TDB", "ET"):
        if clock and (clock["sign"] or text.endswith("Z")):
            raise ValueError(f'"{original}" names both TDB and a UTC offset. Keep one.')
        return _from_tdb(epoch)
    return epoch


def _time_of_day(clock: re.Match[str], original: str) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    offset_hours, offset_minutes = int(clock["hours"] or 0), int(clock["minutes"] or 0)
    last_hour = 12 if clock["half"] else 23
    if hour > last_hour or max(minute, second, offset_minutes) >= 60 or offset_hours > 23:
        raise ValueError(f'"{original}" has no such time of day. Write it as {EXAMPLE}.')
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "PM" else 0)
    offset = timedelta(hours=offset_hours, minutes=offset_minutes)
    local = timedelta(hours=hour, minutes=minute, seconds=second)
    return local + offset if clock["sign"] == "-" else local - offset


def _parse_date(text: str, original: str) -> datetime:
    words = re.split(r"[-/.,\s]+", text.strip(" .,"))
    numbers = [word for word in words if word.isdecimal()]
    months = [
        number
        for word in words
        for number, name in enumerate(_MONTHS.split(), start=1)
        if len(word) >= 3 and name.startswith(word)
    ]
    shape = [min(len(number), 4) if len(number) > 2 else 2 for number in numbers]
    values = [int(number) for number in numbers]
    if len(numbers) + len(months) != len(words) or len(months) > 1:
        shape = []

    if months and shape in ([4, 2], [2, 4]):
        year, month, day = max(values), months[0], min(values)
    elif not months and shape == [4, 2, 2]:
        year, month, day = values
    elif not months and shape == [2, 2, 4]:
        year, (month, day) = values[2], _month_and_day(values, original)
    elif not months and shape == [4, 3] and 1 <= values[1] <= 365 + calendar.isleap(values[0]):
        return datetime(values[0], 1, 1, tzinfo=UTC) + timedelta(days=values[1] - 1)
    elif len(words) == 3 and shape and 4 not in shape:
        raise ValueError(f'"{original}" has no four-digit year. Write it as {EXAMPLE}.')
    else:
        raise ValueError(f'"{original}" is not a date in UTC or TDB. Write it as {EXAMPLE}.')
    try:
        return datetime(year, month, day, tzinfo=UTC)
    except ValueError:
        raise ValueError(f'"{original}" is not on the calendar. Write it as {EXAMPLE}.') from None


def _month_and_day(values: list[int], original: str) -> list[int]:
    first, second, year = values
    if first != second and 1 <= first <= 12 and 1 <= second <= 12:
        names = _MONTHS.title().split()
        raise ValueError(
            f'"{original}" could be {first} {names[second - 1]} or {second} {names[first - 1]}. '
            f"Write it as {year}-{second:02}-{first:02} or {year}-{first:02}-{second:02}."
        )
    return sorted((first, second))


def _from_tdb(reading: datetime) -> datetime:
    from models.time import et_to_utc

    return parse_epoch(et_to_utc(np.array([to_seconds(reading)]))[0])
