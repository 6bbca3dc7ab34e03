"""Which map describes a model file: one of the user's, or the Cloudnet convention."""

import fnmatch
import re
import unicodedata
import zlib
from collections.abc import Sequence
from pathlib import Path

from cloudeval.errors import InputError, warn
from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.model_map import REQUIRED, ModelMap, Source, suggestion

_SAME_NAME = ("time", *REQUIRED, "rh", "ql", "qr", "qs", "cloud_fraction", "uwind", "vwind")
# Our quantity, and the names that Cloudnet files have for it, the best first.
_CLOUDNET_NAMES = {
    **{name: (name,) for name in _SAME_NAME},
    "q": ("q", "specific_humidity"),
    "face_height": ("flx_height",),
    "grid_length": ("horizontal_resolution",),
    "lead_time": ("forecast_time",),
    "ground_height": ("sfc_height_amsl", "sfc_height", "altitude"),
    "surface_pressure": ("sfc_pressure",),
}
_CLOUDNET_FILE_NAME = re.compile(r"\d{8}_.+_([^_]+?)(?: copy| ?\(\d+\))?")
# How the source or title of a renamed Cloudnet file starts, and the name it had.
_KNOWN_MODELS = {
    r"ecmwf open": "ecmwf-open",
    r"ecmwf": "ecmwf",
    r".*gdas1": "gdas1",
    r"(.*/)?icon\b": "icon",
}
_LONGEST_NAME = 60


def is_cloudnet_model(file: NetcdfFile) -> bool:
    """Whether the variables follow Cloudnet's convention for single-site model files."""
    return all(name in file for name in ("time", *REQUIRED)) and (
        file.first("ql", "forecast_time", "horizontal_resolution", "flx_height") is not None
        or ("level" in file.sizes and "uwind" in file)
    )


def matching_map(file: NetcdfFile, maps: Sequence[ModelMap]) -> ModelMap | None:
    """The user's map for this file. One that nearly fits is an error, not a file passed over."""
    claimed = [item for item in maps if item.files and _has_name(file.path, item.files)]
    # A Cloudnet file is not renamed by a map that happens to use the same variable names.
    is_cloudnets = is_cloudnet_model(file) and (
        file.text("cloudnet_file_type") or ("forecast_time" in file and "sfc_pressure" in file)
    )
    candidates = claimed or [item for item in maps if not item.files and not is_cloudnets]
    fitting = list(dict.fromkeys(item for item in candidates if not _lacking(file, item)))
    if len(fitting) > 1:
        raise InputError(
            f"{file.path}: fits the maps of both {fitting[0].name!r} and {fitting[1].name!r}. "
            'Tell them apart by a file pattern in each map, as in files = "run1_*.nc".'
        )
    if fitting:
        return fitting[0]
    for item in candidates:
        lacking = _lacking(file, item)
        if claimed or (len(lacking) < len(item.variables) / 2 and not is_cloudnet_model(file)):
            cure = suggestion(lacking[0], file.variables) or "Correct the map."
            raise InputError(
                f"{file.path}: has no variable {lacking[0]!r}, which the map of {item.name!r} "
                f"names. {cure}"
            )
    return None


def cloudnet_map(file: NetcdfFile) -> ModelMap:
    """The Cloudnet convention, as a map of what this file has."""
    sources = [
        Source(quantity, (name,))
        for quantity, names in _CLOUDNET_NAMES.items()
        if (name := file.first(*names) or (names[0] if quantity in ("time", *REQUIRED) else ""))
    ]
    for kind in ("rain", "snow"):
        parts = tuple(name for name in (f"flx_ls_{kind}", f"flx_conv_{kind}") if name in file)
        if f"flx_ls_{kind}" in parts:
            sources.append(Source(f"{kind}_flux", parts))
        elif parts:
            warn(f"{file.label(parts[0])} is not used: the large-scale part of the flux is absent.")
    name = _model_name(file)
    about = f"{name} {file.text('source')} {file.text('title')}".lower()
    pressure_levels = "gdas" in about or "ecmwf open" in about or name.startswith("ecmwf-open")
    # GDAS1 files give a surface geopotential of zero wherever the site is.
    ground = file.first(*_CLOUDNET_NAMES["ground_height"])
    if not ground and "sfc_geopotential" in file and not pressure_levels:
        sources.append(Source("ground_height", ("sfc_geopotential",)))
    return ModelMap(
        name=name,
        variables=tuple(sources),
        # Their `height` is labelled above ground, but is the geopotential height.
        heights_above_sea_level=True if pressure_levels else None,
    )


def is_ecmwf(file: NetcdfFile, name: str) -> bool:
    """Whether this is ECMWF's forecast, whose fluxes are means over the past step."""
    texts = (name, file.text("source"), file.text("title"))
    return any(text.lower().startswith("ecmwf") for text in texts)


def safe_name(text: str) -> str:
    """A model's name in characters that any file system takes."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"[^\w.]+", "-", plain, flags=re.ASCII)[:_LONGEST_NAME].strip("-._") or "model"
    if len(plain) > _LONGEST_NAME or not plain.isascii():
        # What was lost may be all that tells two models apart.
        name = f"{name[: _LONGEST_NAME - 9]}-{zlib.crc32(ascii(text).encode()):08x}"
    return name


def _model_name(file: NetcdfFile) -> str:
    if parts := _CLOUDNET_FILE_NAME.fullmatch(file.path.stem):
        return safe_name(parts[1]).lower()
    for attribute in ("model", "model_name", "model_id", "source_id"):
        if file.text(attribute):
            return safe_name(file.text(attribute))
    source, title = file.text("source").lower(), file.text("title").lower()
    for pattern, name in _KNOWN_MODELS.items():
        if re.match(pattern, source) or re.match(pattern, title):
            return name
    return safe_name(source or title or file.path.stem).lower()


def _has_name(path: Path, pattern: str) -> bool:
    whole = unicodedata.normalize("NFC", path.absolute().as_posix().lower())
    if "/" in pattern:
        return fnmatch.fnmatchcase(whole, "*/" + pattern.lower().lstrip("/"))
    return fnmatch.fnmatchcase(whole.rpartition("/")[2], pattern.lower())


def _lacking(file: NetcdfFile, model_map: ModelMap) -> list[str]:
    return [name for source in model_map.variables for name in source.names if name not in file]
