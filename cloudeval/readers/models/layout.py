"""Which map describes a model file: one of the user's, Cloudnet's, or a model's own format."""

import dataclasses
import fnmatch
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from cloudeval.errors import InputError
from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.model_map import ModelMap, suggestion
from cloudeval.readers.models.cloudnet import cloudnet_map, is_cloudnet_model, is_from_cloudnet
from cloudeval.readers.models.formats import best_format, completed, native_map
from cloudeval.readers.models.naming import safe_name


def matching_map(file: NetcdfFile, maps: Sequence[ModelMap]) -> ModelMap | None:
    """The map for this file, if it is a model's. The user's go before ours.

    One of the user's that nearly fits is an error, not a file passed over.
    """
    claimed = [item for item in maps if item.files and _has_name(file.path, item.files)]
    # A Cloudnet file is not renamed by a map that happens to use the same variable names.
    unclaimed = [] if is_from_cloudnet(file) else [item for item in maps if not item.files]
    candidates = claimed or unclaimed
    fitting = list(dict.fromkeys(item for item in candidates if _fits(file, item)))
    if len(fitting) > 1:
        raise InputError(
            f"{file.path}: fits the maps of both {fitting[0].name!r} and {fitting[1].name!r}. "
            'Tell them apart by a file pattern in each map, as in files = "run1_*.nc".'
        )
    if fitting and fitting[0].variables:
        return fitting[0]
    for item in () if fitting else candidates:
        lacking = _lacking(file, item)
        nearly = not item.optional and len(lacking) < len(item.variables) / 2
        if claimed or (nearly and not is_cloudnet_model(file)):
            cure = suggestion(lacking[0], file.variables) or "Correct the map."
            raise InputError(
                f"{file.path}: has no variable {lacking[0]!r}, which the map of {item.name!r} "
                f"names. {cure}"
            )
    is_cloudnets = is_from_cloudnet(file) or is_cloudnet_model(file)
    ours = cloudnet_map(file) if is_cloudnets else native_map(file)
    return _overruled(ours, fitting[0]) if ours and fitting else ours


def maps_of_regions(file: NetcdfFile, maps: Sequence[ModelMap]) -> list[ModelMap]:
    """The file's map, ready to read by. A file of several regions has one for each."""
    layout = matching_map(file, maps) or cloudnet_map(file)
    regions = completed(file, layout) if layout.optional else [layout]
    return [dataclasses.replace(item, name=safe_name(item.name)) for item in regions]


def _fits(file: NetcdfFile, layout: ModelMap) -> bool:
    if layout.optional and layout.variables:
        return best_format(file, [layout]) is not None
    return not _lacking(file, layout)


def _overruled(layout: ModelMap, by: ModelMap) -> ModelMap:
    """A map with whatever the user's map, which names no variables, says instead."""
    unset = vars(ModelMap())
    stated = {key: value for key, value in vars(by).items() if value != unset[key]}
    return dataclasses.replace(layout, **stated)


def _has_name(path: Path, pattern: str) -> bool:
    whole = unicodedata.normalize("NFC", path.absolute().as_posix().lower())
    if "/" in pattern:
        return fnmatch.fnmatchcase(whole, "*/" + pattern.lower().lstrip("/"))
    return fnmatch.fnmatchcase(whole.rpartition("/")[2], pattern.lower())


def _lacking(file: NetcdfFile, layout: ModelMap) -> list[str]:
    """The names that the file lacks, of the quantities that it has no whole source of."""
    absent = {s: [name for name in s.variables if name not in file] for s in layout.variables}
    held = {source.quantity for source, names in absent.items() if not names}
    return [name for s, names in absent.items() if s.quantity not in held for name in names]
