"""Writing files so that none is ever seen half done."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from cloudeval.errors import OutputError, warn
from cloudeval.records.chunks import write_values
from cloudeval.records.record import Record
from cloudeval.version import FORMAT_VERSION, METHOD_VERSION, __version__
from retrievals.arrays import Array

TEMPORARY_SUFFIX = ".part"
_FLAG_FILL = -1
# Chunks that hold nothing but missing values are never written, and most of the sky is such.
_CHUNK = (1440, 32)
# Compressing fewer values costs more bytes than it saves.
_SMALL = 1000


@contextmanager
def output_errors(path: Path) -> Iterator[None]:
    """Report a fault of the disk, which netCDF raises as RuntimeError, as an `OutputError`."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise OutputError(
            f"{path}: cannot be written ({cause}). Check the free space and the permissions."
        ) from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a temporary name beside `path`, which becomes `path` only if the block succeeds."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{TEMPORARY_SUFFIX}")
    try:
        with output_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(text: str, path: Path) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def provenance(
    kind: str, title: str, settings: Mapping[str, Any], inputs: Mapping[str, str]
) -> dict[str, Any]:
    """Global attributes of our files. `inputs` maps each input's SHA-256 to its name.

    No time of writing is recorded, so that the same inputs give the same file.
    """
    listed = sorted(inputs.items(), key=lambda item: item[::-1])
    return {
        "Conventions": "CF-1.8",
        "title": title,
        "history": f"Written by cloudeval {__version__}",
        "cloudeval_file_type": kind,
        "cloudeval_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
        "method_version": np.int32(METHOD_VERSION),
        "settings": json.dumps(settings, default=str),
        "inputs": "\n".join(f"{checksum}  {name}" for checksum, name in listed),
    }


def write_record(record: Record, path: Path, groups: Mapping[str, Record] | None = None) -> None:
    """Write a record as netCDF-4, with any further records as groups under their paths."""
    with atomic(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as file:
            stored = {"/": _define_group(file, record)}
            for name, group in (groups or {}).items():
                stored[name] = _define_group(file.createGroup(name), group)
        write_values(temporary, stored)


def _define_group(group: Any, record: Record) -> dict[str, Array]:
    """Define a record's variables, and return their values as they are to be stored."""
    group.setncatts({name: _attribute(value) for name, value in record.attrs.items()})
    return {name: _define(group, name, record) for name in record}


def _attribute(value: Any) -> Any:
    # CF 1.8 has no 64-bit integers.
    return np.int32(value) if isinstance(value, int | np.integer) else value


def _define(group: Any, name: str, record: Record) -> Array:
    values, dims, attrs = record[name], record.dims[name], dict(record.variable_attrs[name])
    if values.dtype.kind == "U":
        # As characters, since CF takes any coordinate of one dimension to be numbers.
        encoded = np.char.encode(values, "utf-8")
        values = encoded.view("S1").reshape(*values.shape, encoded.itemsize)
        dims, attrs["_Encoding"] = (*dims, f"{name}_characters"), "utf-8"
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in group.dimensions:
            group.createDimension(dim, size)
        length = len(group.dimensions[dim])
        if size > length or (size < length and dim != "height"):
            raise ValueError(f"{name!r} has {size} values along {dim!r}, not {length}.")
    options: dict[str, Any] = {}
    if values.dtype.kind == "M":
        midnight = values.min().astype("datetime64[D]")
        attrs |= time_attributes(str(midnight))
        values = (values - midnight) / np.timedelta64(1, "s")
    elif "flag_values" in attrs:
        if values.dtype.kind == "f":
            options["fill_value"] = _FLAG_FILL
            values = np.nan_to_num(values, nan=_FLAG_FILL)
        values = values.astype(np.int8, copy=False)
    elif values.dtype.kind in "iub":
        values = values.astype(np.int32)
    elif values.dtype.kind == "f" and dims != (name,):
        options["fill_value"] = np.nan
    if values.ndim >= 2 and values.size > _SMALL:
        chunks = (*map(min, values.shape, _CHUNK), *values.shape[2:])
        options |= {"compression": "zlib", "complevel": 1, "shuffle": True, "chunksizes": chunks}
    # As a name, since netCDF takes a type that spells out the machine's byte order for a conflict.
    group.createVariable(name, values.dtype.str[1:], dims, **options).setncatts(attrs)
    return values


def time_attributes(epoch: str, calendar: str = "standard") -> dict[str, str]:
    """CF attributes of a time axis in seconds since the start of a day."""
    return {
        "units": f"seconds since {epoch} 00:00:00",
        "calendar": calendar,
        "standard_name": "time",
        "long_name": "Time (UTC)",
        "axis": "T",
    }


def warn_if_package(folder: Path) -> None:
    if (folder / "__init__.py").is_file():
        warn(f"{folder}: is a Python package, and results are written into it. Is that meant?")
