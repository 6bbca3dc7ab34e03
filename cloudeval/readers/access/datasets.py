"""A Dataset written back to netCDF, so that it says what the file behind it said."""

from pathlib import Path

import numpy as np
import xarray as xr

from cloudeval.errors import InputError

_LIMITS = {"valid_min": [-1], "valid_max": [1], "valid_range": [-1, 1]}
# Attributes that xarray moves into a variable's encoding.
_LINKS = ("bounds", "climatology", "coordinates", "formula_terms", "grid_mapping", "char_dim_name")


def save_dataset(dataset: xr.Dataset, folder: Path) -> Path:
    """Write a Dataset into a new folder. Values are not packed again, as they may have changed."""
    # The name of the file that it came from may be all that names a model.
    path = folder / Path(dataset.encoding.get("source", "dataset.nc")).name
    folder.mkdir()
    attrs = {key: int(v) if isinstance(v, bool) else v for key, v in dataset.attrs.items()}
    try:
        variables = {name: _plain(variable) for name, variable in dataset.variables.items()}
        plain = xr.Dataset(variables, attrs=attrs).set_coords(list(dataset.coords))
        plain.to_netcdf(path, engine="netcdf4")
    except (TypeError, ValueError) as error:
        raise InputError(f"A Dataset cannot be used, as netCDF cannot hold it: {error}") from error
    return path


def _plain(variable: xr.Variable) -> xr.Variable:
    encoding = variable.encoding
    plain = _unrepeated(variable.to_base_variable()).copy(deep=False)
    plain.encoding = {}
    if plain.dtype.kind == "f":
        _unpack_limits(plain, variable)
    elif plain.dtype.kind in "MO" and " since " in encoding.get("units", ""):
        # Back in the file's own words, because xarray misreads some epochs and guesses others.
        plain.encoding = {key: encoding[key] for key in ("units", "calendar") if key in encoding}
        plain.encoding["dtype"] = np.dtype(float)
        plain = xr.coders.CFDatetimeCoder().encode(plain)
        plain.attrs["units"] = encoding["units"]
    elif plain.dtype.kind in "Mm":
        plain.encoding["dtype"] = np.dtype(float)  # An integer has no way to say NaT.
    plain.encoding |= {key: encoding[key] for key in _LINKS if key in encoding}
    return plain


def _unrepeated(variable: xr.Variable) -> xr.Variable:
    """Joining files repeats their constants along the joined dimension; once is enough."""
    stored = variable.encoding.get("original_shape", variable.shape)
    if variable.shape[1:] != tuple(stored) or variable.ndim < 2 or not variable.size:
        return variable
    first = variable[0]
    return first if first.broadcast_equals(variable) else variable


def _unpack_limits(plain: xr.Variable, decoded: xr.Variable) -> None:
    """xarray unpacks the values but leaves their valid range in packed integers."""
    encoding = decoded.encoding
    if {"scale_factor", "add_offset"} & plain.attrs.keys():
        return
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    for key in _LIMITS.keys() & plain.attrs.keys():
        limits = np.atleast_1d(plain.attrs[key])
        if limits.dtype.kind not in "iu":
            continue
        if np.dtype(encoding.get("dtype", float)).kind in "iu":
            if str(encoding.get("_Unsigned")).lower() == "true":
                limits = limits.view(limits.dtype.str.replace("i", "u"))
            # Half a step of slack, so that rounding cannot put a limit's own value beyond it.
            unpacked = (limits + 0.5 * np.array(_LIMITS[key])) * scale + offset
            flipped = {"valid_min": "valid_max", "valid_max": "valid_min"} if scale < 0 else {}
            del plain.attrs[key]
            plain.attrs[flipped.get(key, key)] = np.sort(unpacked)
        elif "dtype" not in encoding and limits.itemsize < 8:
            del plain.attrs[key]  # Arithmetic has dropped the packing that it refers to.
