"""Conversion from the units that a file states to ours."""

import functools
import re

import numpy as np
from cf_units import Unit, suppress_errors

from cloudeval.errors import InputError
from retrievals.arrays import Array
from retrievals.constants import WATER_DENSITY

# Spellings, in lower case, that UDUNITS refuses or takes for something else ("C" is the coulomb).
_ALIASES = {
    spelling: unit
    for unit, spellings in {
        "1": ("unitless", "none", "dimensionless", "fraction", "0-1", "(0-1)", "(0 - 1)", "-", "#"),
        "degC": ("c", "degc", "deg c", "deg_c", "deg. c", "degree c", "degrees c", "degree_c",
                 "degrees_c", "°c", "ºc", "° c", "degree celsius", "degrees celsius"),
        "degF": ("f", "degf", "deg f", "°f"),
        "K": ("k", "degk", "deg k", "degrees k", "degrees kelvin"),
        "Pa": ("pa",),
        "hPa": ("hpa", "h pa", "mb"),
        "kPa": ("kpa",),
        "Hz": ("hz",),
        "GHz": ("ghz",),
        "dB": ("db",),
        "dBZ": ("dbz", "dbze"),
        "m": ("gpm", "m asl", "m amsl", "m msl", "m agl", "m a.s.l.", "masl"),
        "m s-1": ("ms-1", "ms^-1"),
        "mm h-1": ("mmh-1", "mmhr-1"),
        "m-3 mm-1": ("1(m^3 mm)", "1/(m^3-mm)", "1/m^3mm"),
        "hours": ("hours utc", "hrs", "decimal hours"),
        "s": ("secs",),
        "min": ("mins",),
    }.items()
    for spelling in spellings
}  # fmt: skip
_REFERENCE_LEVEL = re.compile(r"\s+above\s.*", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"\b(k?g)(m|kg)(?=\^?-\d)")
# Water is as often given as a depth as it is as a mass per area.
_AS_DEPTH = {"kg m-2": "m", "kg m-2 s-1": "m s-1"}
_LINEAR_REFLECTIVITY = "mm6 m-3"


def convertible(found: str, wanted: str) -> bool:
    """Whether `found` is a known unit of the same quantity as `wanted`."""
    if wanted == "dBZ" and _linear_map(found, _LINEAR_REFLECTIVITY):
        return True
    return _linear_map(found, wanted) is not None


def convert(values: Array, found: str, wanted: str, *, what: str) -> Array:
    """Float `values` in the unit `wanted`. `what` names the file and variable in an error."""
    if not found.strip():
        raise InputError(
            f"{what} has no units. State them in the file: {wanted!r} or any multiple of it."
        )
    if not convertible(found, wanted):
        raise InputError(
            f"{what} has units {found!r}, which cannot be converted to {wanted!r}. "
            "Correct the units in the file."
        )
    line = _linear_map(found, wanted)
    if line is None:
        linear = convert(values, found, _LINEAR_REFLECTIVITY, what=what)
        return 10 * np.log10(np.where(linear > 0, linear, np.nan))
    scale, offset = line
    with np.errstate(over="ignore"):
        return values if line == (1, 0) else values * scale + offset


@functools.lru_cache(maxsize=256)
def _linear_map(found: str, wanted: str) -> tuple[float, float] | None:
    """Scale and offset from one unit to the other, or None if there are none."""
    spelling = _REFERENCE_LEVEL.sub("", " ".join(found.split()))
    spelling = spelling.translate(str.maketrans("⁻−¹²³⁶μ·", "--1236µ "))
    # Lower case goes first: "Mm/h" is a typist's millimetre, never a megametre.
    for candidate in (_ALIASES.get(spelling.lower(), spelling.lower()), spelling):
        if candidate == wanted:
            return 1.0, 0.0
        candidate = _RUN_TOGETHER.sub(r"\1 \2", candidate)
        if line := _ask_udunits(candidate, wanted):
            return line
        if wanted in _AS_DEPTH and (line := _ask_udunits(candidate, _AS_DEPTH[wanted])):
            return line[0] * WATER_DENSITY, 0.0
    return None


def _ask_udunits(found: str, wanted: str) -> tuple[float, float] | None:
    if not found.isprintable() or "dB" in found + wanted:
        return None
    try:
        with suppress_errors():
            source, target = Unit(found), Unit(wanted)
            # UDUNITS would also convert a unit to its reciprocal, and a date to a duration.
            if source.is_time_reference() or not (source / target).is_dimensionless():
                return None
            offset = source.convert(0.0, target)
            scale = source.convert(1.0, target) - offset
    except ValueError:
        return None
    return float(f"{scale:.13g}"), float(offset)
