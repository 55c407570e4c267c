"""Epochs as users spell them. An epoch is held as a `datetime` in UTC."""

import calendar
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from models.errors import doubt

_EXAMPLE = "2025-05-25T14:06:08Z"
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_J2000_DAY = {"JD": Decimal("2451545"), "MJD": Decimal("51544.5")}
_SECOND = timedelta(seconds=1)

_SCALE = re.compile(r"\(?(?:(?<![A-Z])|(?<=JD))(UTCG?|GMT|TDB|TDT|TT|TAI|GPS|ET)\b(?![+-]\d)\)?")
_JULIAN = re.compile(r"\(?(M?JD)\)? ?(\d{5,7}(?:\.\d*)?)|(\d{5,7}(?:\.\d*)?) ?\(?(M?JD)\)?")
_CLOCK = re.compile(
    r"(?:^|T|,? |(?<=\d)[/_]|(?<=\d{4}[-:]\d{3})[-:])"
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?"
    r" ?(?:(?P<half>[AP])\.?M\.?)?"
    r" ?(?P<zone>Z|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?=$|,? )"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(.*))?")
_DAY_OF_YEAR_MARK = re.compile(r"(?<=\d) ?(//|::) ?")
_YEAR_LAST = re.compile(r"(?<![\d:])(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d{4}(?!\d)")
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_WEEKDAY = re.compile(r"\b(MON|TUES?|WED(?:NES)?|THU(?:RS?)?|FRI|SAT(?:UR)?|SUN)(?:DAY)?\b")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_ERA_OR_ORDINAL = re.compile(r"\bA\.?D\b\.?|(?<=\d)(ST|ND|RD|TH)\b")


def parse_epoch(value: Any, *, day_first: bool | None = None) -> datetime:
    """A TOML date, a `datetime` or a string. With no offset or time scale named, it is UTC.

    05/06/2025 is refused unless `day_first` gives the order.
    """
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    try:
        if isinstance(value, datetime):
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        if isinstance(value, date):
            return datetime(value.year, value.month, value.day, tzinfo=UTC)
        if isinstance(value, str):
            return _parse_text(value, day_first)
    except OverflowError:
        pass
    raise ValueError(f"{value!r} is not a date. Write it as {_EXAMPLE}.")


def is_day_first(texts: Iterable[str]) -> bool | None:
    """The order of day and month in dates written alike, or None if they do not settle it."""
    orders = {
        int(found[1]) > 12
        for text in texts
        if (found := _YEAR_LAST.search(text)) and (int(found[1]) > 12) != (int(found[2]) > 12)
    }
    return orders.pop() if len(orders) == 1 else None


def format_epoch(epoch: datetime) -> str:
    return epoch.replace(tzinfo=None).isoformat() + "Z"


def to_seconds(epoch: datetime) -> float:
    """Seconds on the calendar since J2000: the number on which epochs are sampled."""
    return (epoch - _J2000).total_seconds()


def to_datetime64(seconds: Any) -> Any:
    """The inverse of `to_seconds`, for arrays, to the microsecond."""
    microseconds = np.rint(np.asarray(seconds) * 1e6).astype(np.int64)
    return np.datetime64(_J2000.replace(tzinfo=None), "us") + microseconds.astype("m8[us]")


def _parse_text(original: str, day_first: bool | None) -> datetime:
    text = " ".join(original.upper().split())
    scale = found[1] if (found := _SCALE.search(text)) else "UTC"
    if scale == "ET":
        raise ValueError(
            f'"{original}" is ambiguous: ET could be Eastern Time or ephemeris time. '
            "Write an offset such as -04:00, or TDB."
        )
    text = " ".join(_SCALE.sub(" ", text, count=1).split())
    is_utc = scale in ("UTC", "UTCG", "GMT")
    if julian := _JULIAN.fullmatch(text):
        days = Decimal(julian[2] or julian[3]) - _J2000_DAY[julian[1] or julian[4]]
        epoch = _J2000 + timedelta(microseconds=round(days * 86_400_000_000))
        return epoch if is_utc else _to_utc(epoch, scale)
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, rest = compact.groups("")
        text = f"{year}-{month}-{day}T{hour or 0}:{minute or '00'}:{second or '00'}{rest}"
    text, marks = _DAY_OF_YEAR_MARK.subn(" ", text, count=1)
    clock = _CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    epoch = _parse_date(text, original, day_first, is_day_of_year=marks > 0)
    if clock:
        if clock["zone"] and not is_utc:
            raise ValueError(f'"{original}" names both {scale} and a UTC offset. Keep one.')
        epoch += _hour_and_minute(clock, original)
        seconds = float((clock["second"] or "0").replace(",", "."))
        if seconds >= 60:
            return _in_leap_second(epoch + 60 * _SECOND, seconds - 60, is_utc, original)
        epoch += timedelta(seconds=seconds)
    return epoch if is_utc else _to_utc(epoch, scale)


def _hour_and_minute(clock: re.Match[str], original: str) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    offset_hours, offset_minutes = int(clock["hours"] or 0), int(clock["minutes"] or 0)
    last_hour = 12 if clock["half"] else 23
    if hour > last_hour or max(minute, offset_minutes) >= 60 or offset_hours > 23:
        raise ValueError(f'"{original}" has no such time of day. Write it as {_EXAMPLE}.')
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "P" else 0)
    offset = timedelta(hours=offset_hours, minutes=offset_minutes)
    local = timedelta(hours=hour, minutes=minute)
    return local + offset if clock["sign"] == "-" else local - offset


def _in_leap_second(end: datetime, fraction: float, is_utc: bool, original: str) -> datetime:
    """The nearer end of the leap second, since a `datetime` has no 60th."""
    from models.mechanics.time import follows_leap_second

    if fraction >= 1 or not is_utc or not follows_leap_second(to_datetime64(to_seconds(end))):
        raise ValueError(
            f'"{original}" has no such time of day: it is not in a leap second of UTC. '
            f"Write it as {_EXAMPLE}."
        )
    epoch = end - timedelta(microseconds=fraction < 0.5)
    if (moved_s := min(fraction, 1 - fraction)) > 1e-3:
        doubt(
            f'departure.epoch: "{original}" is inside a leap second, and is moved by '
            f"{moved_s:.3g} s to {format_epoch(epoch)}. Give an epoch outside the leap second."
        )
    return epoch


def _to_utc(reading: datetime, scale: str) -> datetime:
    from models.mechanics.time import SECONDS_BEHIND_TT, et_to_utc_text, tt_to_et

    seconds = np.array([to_seconds(reading)])
    et = seconds if scale == "TDB" else tt_to_et(seconds + SECONDS_BEHIND_TT[scale])
    return parse_epoch(str(et_to_utc_text(et)[0]))


def _parse_date(
    text: str, original: str, day_first: bool | None, *, is_day_of_year: bool
) -> datetime:
    """`text` is the date's part of `original`, in capitals."""
    weekday = _WEEKDAY.search(text)
    text = _ERA_OR_ORDINAL.sub(" ", _WEEKDAY.sub(" ", text, count=1)).strip(" .,")
    if re.fullmatch(r"\d{4}[.,]\d+", text):
        raise ValueError(
            f'"{original}" is ambiguous: it could be a day of the year or a fraction of it. '
            f"Write it as 2025-145 or {_EXAMPLE}."
        )
    words = re.findall(r"\d+|[^-/.,\s\d]+", re.sub(r"^(\d{4}):(?=\d{3}$)", r"\1-", text))
    if is_day_of_year and len(words) == 2:
        words = [word.zfill(3) for word in sorted(words, key=len, reverse=True)]
    day = _day(words, original, day_first)
    if weekday and weekday[1][:3] != _WEEKDAYS[day.weekday()]:
        raise ValueError(f'"{original}" is not on that day of the week. Check the date.')
    return day


def _day(words: list[str], original: str, day_first: bool | None) -> datetime:
    numbers = [word for word in words if word.isdecimal()]
    months = [
        number
        for word in words
        for number, name in enumerate(_MONTHS.split(), start=1)
        if len(word) >= 3 and name.startswith(word)
    ]
    shape = [min(len(number), 4) if len(number) > 2 else 2 for number in numbers]
    values = [int(number) for number in numbers]
    if len(numbers) + len(months) != len(words) or len(months) > 1 or max(values, default=0) > 9999:
        shape = []

    if months and shape in ([4, 2], [2, 4]):
        year, month, day = max(values), months[0], min(values)
    elif not months and shape == [4, 2, 2]:
        year, month, day = values
    elif not months and shape == [2, 2, 4]:
        year, (month, day) = values[2], _month_and_day(values, original, day_first)
    elif (
        not months
        and shape == [4, 3]
        and values[0]
        and 0 < values[1] <= 365 + calendar.isleap(values[0])
    ):
        return datetime(values[0], 1, 1, tzinfo=UTC) + timedelta(days=values[1] - 1)
    elif len(words) == 3 and shape and 4 not in shape:
        raise ValueError(f'"{original}" has no four-digit year. Write it as {_EXAMPLE}.')
    else:
        raise ValueError(f'"{original}" is not a date in UTC or TDB. Write it as {_EXAMPLE}.')
    try:
        return datetime(year, month, day, tzinfo=UTC)
    except ValueError:
        raise ValueError(f'"{original}" is not on the calendar. Write it as {_EXAMPLE}.') from None


def _month_and_day(values: list[int], original: str, day_first: bool | None) -> list[int]:
    first, second, year = values
    if day_first is not None:
        return [second, first] if day_first else [first, second]
    if first != second and 1 <= first <= 12 and 1 <= second <= 12:
        names = _MONTHS.title().split()
        raise ValueError(
            f'"{original}" could be {first} {names[second - 1]} or {second} {names[first - 1]}. '
            f"Write it as {year}-{second:02}-{first:02} or {year}-{first:02}-{second:02}."
        )
    return sorted((first, second))
