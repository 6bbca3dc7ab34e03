"""Numbers in text, with either decimal mark and with or without thousands separators."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "+inf"}
_PLACEHOLDER = re.compile(r"[-–—/*]+")
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_LONGEST = 64
_PLAIN_FORMS = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")


def is_number(cell: str) -> bool:
    """Whether a cell is a number under some convention."""
    return any(_forms(_tidy(cell)))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark, "." or ",", that these cells prove; empty if they prove none or both."""
    marks = set()
    for cell in cells:
        cell = _tidy(cell)
        plain, grouped = _forms(cell)
        if plain and not grouped:
            marks.update(set(cell) & set(".,"))
        elif grouped and not plain:
            marks.update(set(cell) & set(".,") - {grouped[1]})
    return marks.pop() if len(marks) == 1 else ""


def parse_number(cell: str, mark: str) -> float:
    """The value of a cell, or NaN for a blank; `mark` settles the likes of "1,234".

    Raises:
        ValueError: With the rest of a sentence that starts with the cell.
    """
    cell = _tidy(cell)
    if cell in _MISSING or _PLACEHOLDER.fullmatch(cell):
        return math.nan
    plain, grouped = _forms(cell)
    if not plain and not grouped:
        raise ValueError("is no number. Correct it, or leave the cell empty.")
    if plain and grouped and not mark and "," in cell:
        raise ValueError(
            "may have a decimal comma or a thousands separator. Write it without a comma."
        )
    if grouped and not (plain and grouped[1] == (mark or ".")):
        cell = cell.replace(grouped[1], "")
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else math.nan


def _tidy(cell: str) -> str:
    return cell.translate(_PLAIN_FORMS).lower()


def _forms(cell: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
    if len(cell) > _LONGEST:
        return None, None
    return _PLAIN.fullmatch(cell), _GROUPED.fullmatch(cell)
