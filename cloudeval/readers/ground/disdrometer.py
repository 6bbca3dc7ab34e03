"""Disdrometers in netCDF: Cloudnet's Parsivel, Thies and RD-80 files, and ARM's impact ones."""

import numpy as np

from cloudeval.errors import InputError, warn
from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.building import Builder, start_record
from cloudeval.readers.ground.gauge import RAIN_RATES, add_interval
from cloudeval.readers.ground.joss_waldvogel import SENSOR_AREA
from cloudeval.readers.ground.parsivel_axes import axes_are_swapped
from cloudeval.readers.request import Request
from cloudeval.records.record import Record
from retrievals.arrays import Array

_PARSIVEL_CLASSES, _THIES_CLASSES = (32, 32), (22, 20)
# Length and width (m) of the laser sheet, by the numbers of size and speed classes.
_LASER_SHEETS = {_PARSIVEL_CLASSES: (0.180, 0.030), _THIES_CLASSES: (0.228, 0.020)}


def is_disdrometer(file: NetcdfFile) -> bool:
    """Whether the file has drop counts in Cloudnet's or ARM's layout."""
    cloudnet = "data_raw" in file and "diameter" in file
    return cloudnet or ("num_drop" in file and "mean_diam_drop_class" in file)


def read_disdrometer(file: NetcdfFile, request: Request) -> Record:
    """Counts by size, and by speed if the instrument measures it, with the class tables."""
    builder = start_record(file, "disdrometer", request)
    record = builder.record
    counts = file.first("num_drop") or "data_raw"
    size = file.first("mean_diam_drop_class") or "diameter"
    optical = "velocity" in file and len(file.dims(counts)) > 2
    record.attrs["stamp"] = "end" if optical else "start"
    if request.header_only:
        return record

    dims = {"time": file.axis("time"), "diameter": file.axis(size)}
    builder.add("diameter", file.select_ascending(size, "m"), size)
    builder.require("diameter")
    _add_widths(file, builder, "diameter", dims, "diameter_spread", "delta_diam")
    if optical:
        dims["velocity"] = file.axis("velocity")
        builder.add("velocity", file.select_ascending("velocity", "m s-1"))
        _add_widths(file, builder, "velocity", dims, "velocity_spread")
        classes = ["velocity", "velocity_width"]
    else:
        builder.load(file, "fall_speed", "fall_vel", dims=dims)
        if "velocity" in file and file.variables["velocity"].shape == record["diameter"].shape:
            builder.add("fall_speed", np.sort(file.values("velocity", "m s-1")), "velocity")
        classes = ["fall_speed"]
    builder.require("diameter_width", *classes)
    _add_area(file, builder, dims)
    for name in ("diameter", "diameter_width", "area", *classes):
        if np.isnan(record[name]).any():
            raise InputError(f"{file.path}: some classes have no usable {name}. Correct the file.")

    if not set(dims.values()) <= set(file.dims(counts)):
        raise InputError(
            f"{file.label(counts)} has dimensions {file.dims(counts)}, but needs "
            f"{tuple(dims.values())}. Make the file again."
        )
    builder.load(file, "counts", counts, dims=dims)
    builder.fill_if_absent("counts", tuple(map(file.length, dims.values())))
    builder.load(file, "instrument_flux", *RAIN_RATES, dims=dims)
    builder.load(file, "synop", "synop_WaWa", dims=dims)
    add_interval(file, builder)
    if record["counts"].shape[1:] == _PARSIVEL_CLASSES:
        _mend_swapped_axes(file, builder)
    return record


def _add_widths(
    file: NetcdfFile, builder: Builder, axis: str, dims: dict[str, str], *spreads: str
) -> None:
    name, bounds = f"{axis}_width", f"{axis}_bnds"
    builder.load(file, name, *spreads, dims=dims)
    if name not in builder.record and bounds in file:
        edges = file.values(
            bounds,
            builder.fields[name].units,
            (dims[axis], file.axis(bounds, besides=dims[axis])),
            assumed=file.text("units", axis),
        )
        builder.add(name, np.ptp(edges, axis=1), bounds)


def _add_area(file: NetcdfFile, builder: Builder, dims: dict[str, str]) -> None:
    record = builder.record
    builder.load(file, "area", "effective_area", dims=dims)
    if "area" in record:
        return
    builder.load(file, "area", "nominal_area", dims=dims)
    diameter: Array = record["diameter"]
    if "velocity" not in record:
        builder.put("area", record.get("area", np.full(diameter.shape, SENSOR_AREA)))
    elif sheet := _LASER_SHEETS.get((diameter.size, record["velocity"].size)):
        length, width = sheet
        # A drop that touches the edge of the sheet is rejected, so large drops see less of it.
        builder.add("area", record.get("area", length * width) * (1 - diameter / (2 * width)))
    builder.require("area")


def _mend_swapped_axes(file: NetcdfFile, builder: Builder) -> None:
    if axes_are_swapped(builder.record, file.text("cloudnetpy_version")):
        warn(
            f"{file.label('data_raw')} has its size and speed axes swapped against their labels, "
            "as in files from older CloudnetPy; they are read the right way round."
        )
        builder.put("counts", np.ascontiguousarray(builder.record["counts"].swapaxes(1, 2)))
