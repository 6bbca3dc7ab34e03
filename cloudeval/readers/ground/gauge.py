"""Rain gauges and weather stations."""

import numpy as np

from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.access.times import usual_spacing
from cloudeval.readers.building import Builder, start_record
from cloudeval.readers.request import Request
from cloudeval.records.record import Record

RAIN_RATES = ("rainfall_rate", "rain_rate", "rainrate")


def is_gauge(file: NetcdfFile) -> bool:
    """Whether the file is a plain time series with a rain rate."""
    return file.holds_only_series() and file.first(*RAIN_RATES) is not None


def read_gauge(file: NetcdfFile, request: Request) -> Record:
    """Rain and air temperature at a weather station."""
    builder = start_record(file, "gauge", request)
    builder.record.attrs["stamp"] = "end"
    if not request.header_only:
        dims = {"time": file.axis("time")}
        builder.load(file, "rain_flux", *RAIN_RATES, dims=dims)
        for name in ("air_temperature", "relative_humidity", "air_pressure", "wind_speed"):
            builder.load(file, name, dims=dims)
        add_interval(file, builder)
    return builder.record


def add_interval(file: NetcdfFile, builder: Builder) -> None:
    """Add the length of each record: the file's own, else the usual step of the whole file."""
    builder.load(file, "interval", dims={"time": file.axis("time")})
    interval = builder.record.get("interval", np.full(builder.record["time"].shape, np.nan))
    if np.isnan(interval).any():
        spacing = usual_spacing(file.stamps("time")[0], what=str(file.path))
        interval = np.where(np.isnan(interval), spacing, interval)
    builder.put("interval", interval)
