"""Dates and times of day in text tables."""

import datetime
import re

import numpy as np

from cloudeval.readers.access.input_options import InputOptions
from cloudeval.readers.access.table import Table
from cloudeval.readers.access.times import EARLIEST, LATEST
from retrievals.arrays import Array

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[ _,]+)(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_ORDERS = {"day-first": "dmy", "month-first": "mdy"}
_UNIX_EPOCH = datetime.date(1970, 1, 1)
# As in C's strptime: 69 is 1969 and 68 is 2068.
_FIRST_YEAR_OF_1900S = 69
_NO_DATE = "is no date. Write dates as YYYY-MM-DD."


def table_times(table: Table, date: int, clock: int | None, options: InputOptions) -> Array:
    """Times (datetime64[ns], UTC) from a column of dates and one of times, or one with both."""
    dates = [cell.lower() for cell in table.columns[date]]
    splits = {cell: _split_off_clock(cell) for cell in dict.fromkeys(dates)}
    if clock is None:
        clock, clocks = date, [splits[cell][1] for cell in dates]
    else:
        clocks = [cell.lower() for cell in table.columns[clock]]
    dates = [splits[cell][0] for cell in dates]

    seconds = {}
    for cell in dict.fromkeys(clocks):
        try:
            seconds[cell] = _seconds_of_day(cell)
        except ValueError:
            fault = "gives no time of day. Write times as hh:mm:ss, in UTC."
            raise table.error(clock, clocks.index(cell), fault) from None
    midnights = _midnights(table, date, dates, options)
    stamps = [midnights[day] + seconds[time] for day, time in zip(dates, clocks, strict=True)]
    return np.array(stamps, "datetime64[s]").astype("datetime64[ns]")


def _split_off_clock(cell: str) -> tuple[str, str]:
    found = _CLOCK.search(cell[:80], 1)
    return (cell[: found.start()], found[0].lstrip("t _,")) if found else (cell, "")


def _seconds_of_day(cell: str) -> int:
    if not (parts := _CLOCK.match(cell)):
        raise ValueError
    hour, minute, second, half, sign, zone_hours, zone_minutes = parts.groups("0")
    hours, seconds = int(hour), float(second.replace(",", "."))
    if half != "0":
        if not 1 <= hours <= 12:
            raise ValueError
        hours = hours % 12 + 12 * (half == "p")
    total = 3600 * hours + 60 * int(minute) + int(seconds + 0.5)
    if int(minute) > 59 or seconds >= 61 or total > 86400:
        raise ValueError
    return total - (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)


def _midnights(
    table: Table, column: int, dates: list[str], options: InputOptions
) -> dict[str, int]:
    """Each spelling's midnight, by the one order of day, month and year that fits them all."""
    readings = {cell: _readings(cell) for cell in dict.fromkeys(dates)}
    open_to_doubt = {cell: found for cell, found in readings.items() if "sure" not in found}
    heading = "".join(dict.fromkeys(re.findall(r"yy|mm|dd", table.names[column])))[::2]
    # A spreadsheet rewrites the dates but not a heading that says YYYY/MM/DD, so that order
    # is no proof; it only adds to what a two-digit year may mean.
    orders = {"dmy", "mdy"} | ({"ymd"} if heading == "ymd" else set())
    if options.date_order != "ask":
        orders = {_ORDERS[options.date_order]}
    elif heading in _ORDERS.values():
        orders = {heading}

    for cell, found in open_to_doubt.items():
        if not (orders := orders & found.keys()):
            fault = (
                "does not fit the order of day and month in the other rows, the heading or the "
                "setting date_order. Write dates as YYYY-MM-DD."
            )
            raise table.error(column, dates.index(cell), fault if found else _NO_DATE)
    for cell, found in open_to_doubt.items():
        if len(meanings := sorted({found[order] for order in orders})) > 1:
            fault = (
                f"may be {' or '.join(map(str, meanings))}. Set date_order to 'day-first' or "
                "'month-first', or write dates as YYYY-MM-DD."
            )
            raise table.error(column, dates.index(cell), fault)
    return {
        cell: 86400 * (found["sure" if "sure" in found else min(orders)] - _UNIX_EPOCH).days
        for cell, found in readings.items()
    }


def _readings(cell: str) -> dict[str, datetime.date]:
    """The date that a spelling gives under each order; under "sure" if its form settles that."""
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", cell):
        cell = "-".join(compact.groups())
    words = re.findall(r"[0-9]+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", cell[:80]))
    if len(words) != 3:
        return {}
    if len(words[0]) == 4 and words[0].isdecimal():
        orders = {"sure": "ymd"}
    elif words[0] in _MONTH_NUMBERS:
        orders = {"sure": "mdy"}
    elif words[1] in _MONTH_NUMBERS:
        orders = {"sure": "dmy"}
    else:
        orders = {order: order for order in ("dmy", "mdy", "ymd")}
    dates = {key: _date(dict(zip(order, words, strict=True))) for key, order in orders.items()}
    return {key: date for key, date in dates.items() if date}


def _date(parts: dict[str, str]) -> datetime.date | None:
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 1900 if year >= _FIRST_YEAR_OF_1900S else 2000
        date = datetime.date(
            year, _MONTH_NUMBERS.get(parts["m"]) or int(parts["m"]), int(parts["d"])
        )
    except (ValueError, OverflowError):
        return None
    return date if EARLIEST <= 86400 * (date - _UNIX_EPOCH).days < LATEST else None
