"""What the names and units in a file of drop spectra mean, and the bins that follow from them."""

import re
from dataclasses import dataclass

import numpy as np

from cloudeval.errors import InputError, warn
from cloudeval.readers.access.units import convert, convertible
from retrievals.arrays import Array
from retrievals.droplets.moments import Spectra

_SIZE_WORDS = {
    "radius": {"radius", "radii", "rad", "r"},
    "diameter": {"diameter", "diameters", "diam", "dia", "d", "dp"},
}
_SIDE_WORDS = {
    "lower": {"lower", "low", "lo", "min", "minimum", "left", "from", "start"},
    "upper": {"upper", "up", "high", "hi", "max", "maximum", "right", "to", "end"},
}
# On their own these may as well be times, or words in a title.
_VAGUE_ALONE = {"from", "to", "start", "end", "up"}
EDGE_WORDS = {"edge", "edges", "bound", "bounds", "bnds", "boundary", "limit", "limits"}
BIN_WORDS = {"bin", "bins", "size", "class", "channel", "drop", "droplet", "particle"}
_DERIVATIVE = re.compile(r"(?<![a-z])(?:dn[ _/]*d|n ?\()[ _(]*(log|ln)?(?:10)?[ _(]*([dr])?")
_COUNTED = re.compile(r"^(?:#|1(?= ?/)|number|counts?|particles|drops|droplets)\s*")
_LARGEST_RADIUS = 0.05
# Edges that were rounded for the file may overlap by this share of a bin.
_ROUNDING = 0.02


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The user's word on what a file leaves out. It never overrules the file."""

    size: str = ""
    size_units: str = ""
    concentration_units: str = ""
    variable: str = ""


@dataclass(frozen=True)
class Measured:
    """Spectra, with the name or time of each if the file gives them."""

    spectra: Spectra
    labels: list[str] | None
    simulated: bool = False


def words(name: str) -> set[str]:
    """The words of a name, in lower case; "Dmin" is "d" and "min"."""
    spaced = re.sub(r"\b([dr])(min|max|lo|hi|low|high)\b", r"\1 \2", name.lower().replace("_", " "))
    return set(re.findall(r"[^\W\d]+", spaced))


def edge_side(name: str) -> str:
    """Whether a name is that of the bins' "lower" or "upper" edges; else empty."""
    if words(name) <= _VAGUE_ALONE:
        return ""
    rest = words(name).difference(EDGE_WORDS, BIN_WORDS, *_SIZE_WORDS.values())
    return next((side for side, own in _SIDE_WORDS.items() if rest and rest <= own), "")


def sizes_named(text: str) -> set[str]:
    """Which of "radius" and "diameter" a text speaks of."""
    return {size for size, own in _SIZE_WORDS.items() if own & words(text)}


def is_length(units: str) -> bool:
    return bool(units) and convertible(units, "m")


def concentration_units(units: str) -> str:
    """A unit of number per volume, or per volume and size, respelt for conversion; else empty."""
    spelling = _COUNTED.sub("", units.replace("_", " ").strip().lower())
    spelling = re.sub(r"\bcc\b", "cm3", re.sub(r"\s*\bper\b\s*", "/", spelling))
    if re.fullmatch(r"c?m\^?[34]", spelling):
        spelling = "/" + spelling
    spelling = "1" + spelling if spelling.startswith("/") else spelling
    known = spelling and (convertible(spelling, "m-3") or convertible(spelling, "m-4"))
    return spelling if known else ""


def settle_size(edge_names: str, concentration_names: str, hints: Hints, *, what: str) -> str:
    """Whether the edges are radii or diameters: by their names, the user, or else "dN/dD"."""
    stated = sizes_named(edge_names) | ({hints.size} - {""})
    if len(stated) > 1:
        raise InputError(
            f"{what}: the bin edges are called both radius and diameter, by their names or "
            "by --size. Make them agree."
        )
    if len(stated := stated or {_derivative(concentration_names)[1]} - {""}) != 1:
        raise InputError(
            f"{what}: nothing says whether the bin edges are radii or diameters. Put the word "
            "in their names, or give --size radius or --size diameter."
        )
    return stated.pop()


def to_radius(edges: Array, units: str, size: str, hints: Hints, *, what: str) -> Array:
    """Bin edges as radii in metres."""
    if not (units := units or hints.size_units):
        raise InputError(f"{what} has no units. State them, such as um, or give --size-units.")
    return convert(edges, units, "m", what=what) / (2 if size == "diameter" else 1)


def per_bin(
    values: Array, name: str, units: str, edges: Array, size: str, hints: Hints, *, what: str
) -> Array:
    """Drops in each bin (m-3), from a number per bin, per unit size or per logarithm of size.

    Args:
        values: With bins along the last axis.
        edges: Lower and upper radii (m), on (2, bin).
        size: What the edges were given as, and a density is per unless its name says otherwise.
    """
    if not (spelling := concentration_units(units := units or hints.concentration_units)):
        found = f"has units {units!r}, which are no concentration" if units else "has no units"
        raise InputError(
            f"{what} {found}. State them, such as cm-3 or cm-3 um-1, or give --concentration-units."
        )
    if (values < 0).any():
        raise InputError(
            f"{what} holds a negative concentration, {np.nanmin(values):g}. Leave a missing "
            "value empty, and give numbers rather than their logarithms."
        )
    form, per = _derivative(name)
    per_size = convertible(spelling, "m-4")
    if form and per_size != (form == "linear"):
        raise InputError(
            f"{what} has units {units!r}, which do not fit its name. dN/dD needs units such as "
            "cm-3 um-1; dN/dlogD and a number per bin need units such as cm-3."
        )
    number = convert(values, spelling, "m-4" if per_size else "m-3", what=what)
    if per_size:
        return number * (edges[1] - edges[0]) * (2 if (per or size) == "diameter" else 1)
    if not form:
        return number
    if (edges <= 0).any():
        raise InputError(f"{what} is per logarithm of size, but a bin starts at zero. Remove it.")
    return number * (np.log if form == "ln" else np.log10)(edges[1] / edges[0])


def checked(edges: Array, number: Array, *, what: str) -> Spectra:
    """Sound bins in rising order, less those that hold no value in any spectrum."""
    unused = np.isnan(number).all(axis=0)
    if unused.all():
        raise InputError(f"{what}: no bin holds a concentration. Give a file with data.")
    if unused.any():
        warn(f"{what}: {unused.sum()} of {unused.size} bins hold no value and are left out.")
    order = np.flatnonzero(~unused)[np.argsort(edges[0, ~unused], kind="stable")]
    lower, upper = edges[:, order]
    faults = {
        "has no sound edges. Give each bin a lower edge, and a larger upper one in the same "
        "units": ~((lower >= 0) & (upper > lower) & (upper < _LARGEST_RADIUS)),
        "overlaps the one before. Give each probe its own file, and each spectrum its own name "
        "in a column 'id'": np.append(
            False, upper[:-1] - lower[1:] > _ROUNDING * (upper - lower)[1:]
        ),
    }
    for fault, bins in faults.items():
        if bins.any():
            low, high = 1e6 * lower[bins][0], 1e6 * upper[bins][0]
            raise InputError(f"{what}: the bin from {low:g} to {high:g} µm in radius {fault}.")
    return Spectra(lower, upper, number[:, order])


def _derivative(name: str) -> tuple[str, str]:
    """For a name like dN/dlogD: "linear", "log" or "ln", and the size that it is taken against."""
    found = _DERIVATIVE.search(name.lower())
    if not found or not any(found.groups()):
        return "", ""
    return found[1] or "linear", {"d": "diameter", "r": "radius"}.get(found[2], "")
