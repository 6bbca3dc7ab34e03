"""The TOML map that tells where another model's single-column file keeps each quantity."""

import difflib
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cloudeval.errors import SettingsError
from cloudeval.readers.access.text import read_toml

REQUIRED = ("height", "temperature", "pressure")
_QUANTITIES = (
    *REQUIRED,
    *("time", "face_height", "q", "rh", "ql", "qr", "qs", "cloud_fraction", "uwind", "vwind"),
    *("rain_flux", "snow_flux", "grid_length", "lead_time", "ground_height", "surface_pressure"),
    *("latitude", "longitude"),
)
_SUMS = ("rain_flux", "snow_flux", "ql", "qr", "qs")
# What each key may be: a type, the words allowed, or the limits of a number.
_KEYS: dict[str, Any] = {
    "name": str,
    "files": str,
    "site": str,
    "calendar": str,
    "grid_length_km": (0.001, 1000.0),
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 360.0),
    "altitude": (-500.0, 9000.0),
    "heights_above_sea_level": bool,
    "flux_is_step_mean": bool,
    "flux_positive": ["down", "up"],
    "flux_at": ["levels", "lower-faces"],
    "variables": dict,
}


@dataclass(frozen=True)
class Source:
    """The variables of a file whose sum is one quantity, and units that overrule the file's."""

    quantity: str
    names: tuple[str, ...]
    units: str = ""


@dataclass(frozen=True)
class ModelMap:
    """Names, units and conventions of one model's files. None means: as the file says."""

    name: str
    variables: tuple[Source, ...]
    files: str = ""
    site: str = ""
    calendar: str = ""
    grid_length_km: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    heights_above_sea_level: bool | None = None
    flux_is_step_mean: bool | None = None
    flux_positive: str = "down"
    flux_at: str = "levels"

    def source(self, quantity: str) -> Source | None:
        """Where the file keeps a quantity, if it does."""
        return next((source for source in self.variables if source.quantity == quantity), None)


def load_model_map(path: Path | str) -> ModelMap:
    """Read and check a map."""
    keys = _known_keys(read_toml(path), _KEYS, f"{path}:")
    for key in ("name", "variables"):
        if not keys.get(key):
            raise SettingsError(
                f"{path}: {key!r} is missing. A model map needs a name and a [variables] table."
            )
    keys = {key: _checked(value, _KEYS[key], f"{path}: {key!r}") for key, value in keys.items()}
    variables = _known_keys(keys.pop("variables"), _QUANTITIES, f"{path}: in [variables],")
    for quantity in REQUIRED:
        if quantity not in variables:
            raise SettingsError(
                f"{path}: [variables] lacks {quantity!r}. Add the file's name for it."
            )
    sources = tuple(
        _source(quantity, entry, f"{path}: in [variables], {quantity!r}")
        for quantity, entry in sorted(({"time": "time"} | variables).items())
    )
    return ModelMap(variables=sources, **keys)


def suggestion(word: str, known: Collection[str]) -> str:
    """A question that offers the nearest known word; empty if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f"Did you mean {by_lower_case[near[0]]!r}?" if near else ""


def _known_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> dict[str, Any]:
    checked = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        if key not in known:
            cure = suggestion(key, known) or f"Use one of {', '.join(known)}."
            if key in _KEYS and known is _QUANTITIES:
                cure = "Move it above the line [variables]."
            raise SettingsError(f"{where} {written!r} is no known key. {cure}")
        if key in checked:
            raise SettingsError(f"{where} {written!r} is given twice. Keep one.")
        checked[key] = value
    return checked


def _checked(value: Any, rule: Any, what: str) -> Any:
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", value.strip())
    if isinstance(rule, list):
        if isinstance(value, str) and value.lower() in rule:
            return value.lower()
        wanted = " or ".join(map(repr, rule))
    elif isinstance(rule, tuple):
        if type(value) in (int, float) and rule[0] <= value <= rule[1]:
            return float(value)
        wanted = f"a number from {rule[0]:g} to {rule[1]:g}, without quotes"
    elif isinstance(value, rule):
        return value
    else:
        wanted = {str: "text in quotes", bool: "true or false", dict: "a table"}[rule]
    raise SettingsError(f"{what} is {value!r}. Make it {wanted}.")


def _source(quantity: str, entry: Any, what: str) -> Source:
    entry = entry if isinstance(entry, dict) else {"name": entry}
    entry = _known_keys(entry, ("name", "units"), f"{what}:")
    names = entry.get("name", [])
    names = names if isinstance(names, list) else [names]
    if (
        not names
        or (len(names) > 1 and quantity not in _SUMS)
        or len(set(map(str, names))) < len(names)
    ):
        raise SettingsError(
            f"{what} needs one name; only {', '.join(_SUMS)} take a list of different ones to add."
        )
    units = _checked(entry.get("units", ""), str, f"{what}: 'units'")
    return Source(quantity, tuple(_checked(name, str, what) for name in names), units)
