"""Cloudnet categorize files, current and legacy."""

import numpy as np

from cloudeval.errors import InputError
from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.building import Builder, real_times, start_record
from cloudeval.readers.request import Request
from cloudeval.records.record import Record

# Where a file's name for a variable may differ from ours.
_ORIGINS = {
    "q": ("q", "specific_humidity"),
    "rain_flux": ("rain_flux", "rainfall_rate", "rain_rate", "rainrate"),
}


def is_categorize(file: NetcdfFile) -> bool:
    """Whether the variables are those of a categorize file."""
    return "category_bits" in file and file.first("Z", "beta") is not None


def read_categorize(file: NetcdfFile, request: Request) -> Record:
    """Radar, lidar, radiometer and model fields on the radar's grid."""
    builder = start_record(file, "categorize", request)
    if request.header_only:
        return builder.record
    dims = {"time": file.axis("time"), "height": file.axis("height")}
    builder.add("height", file.select_ascending("height", "m"))
    if "model_height" in file:
        dims["model_time"] = _select_model_times(file, builder, request)
        dims["model_height"] = file.axis("model_height")
        builder.add("model_height", file.select_ascending("model_height", "m"))
        builder.require("model_height")
    builder.add("altitude", np.asarray(builder.record.attrs["altitude"]))
    if builder.record["time"].size:
        builder.require("height", "altitude")
    if "category_bits" not in file:
        builder.require("category_bits")

    for name, field in builder.fields.items():
        if name not in request.skip and name != "altitude" and set(field.dims) <= dims.keys():
            builder.load(file, name, *_ORIGINS.get(name, ()), dims=dims)
    # Without them the sky would look clear, so dropping these would give wrong numbers.
    builder.require(*sorted(builder.refused & {"Z", "beta"}))
    return builder.record


def _select_model_times(file: NetcdfFile, builder: Builder, request: Request) -> str:
    """Add the model's times, or those that bracket the period, and return their dimension."""
    if "model_time" not in file:
        dim, times = file.axis("time"), builder.record["time"]
        if "model_time" in file.sizes:
            raise InputError(f"{file.label('model_time')} has no values. Give the complete file.")
    else:
        dim = file.axis("model_time")
        stamps, positions = file.stamps("model_time")
        times, order = np.unique(real_times(file, "model_time", stamps), return_index=True)
        if request.period is not None:
            start, end = np.array(request.period, "datetime64[s]")
            seconds = times.astype("datetime64[s]")
            first = max(int(np.searchsorted(seconds, start, "right")) - 1, 0)
            bracket = slice(first, int(np.searchsorted(seconds, end)) + 1)
            times, order = times[bracket], order[bracket]
        file.select(dim, positions[order])
    builder.record.put("model_time", ("model_time",), times, long_name="Model time (UTC)")
    return dim
