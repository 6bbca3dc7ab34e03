"""Single-column model files, in Cloudnet's convention or described by a map."""

import re
from typing import Any

import numpy as np

from cloudeval.errors import InputError, warn
from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.access.times import calendar_of
from cloudeval.readers.access.units import convertible
from cloudeval.readers.building import Builder, common_attributes, coordinate
from cloudeval.readers.model_map import ModelMap
from cloudeval.readers.models import levels as model_levels
from cloudeval.readers.models.layout import cloudnet_map, is_ecmwf, matching_map, safe_name
from cloudeval.readers.plausibility import plausible
from cloudeval.readers.request import Request
from cloudeval.readers.schema import SCHEMAS
from cloudeval.readers.schema.fields import ALTITUDE, LATITUDE, LONGITUDE, Field
from cloudeval.records.record import Record
from retrievals.arrays import Array
from retrievals.constants import GRAVITY

_FIELDS = SCHEMAS["model"]
_ON_LEVELS = [
    name for name, field in _FIELDS.items() if "level" in field.dims and name != "height_agl"
]
_FLUXES = ("rain_flux", "snow_flux")
_SURFACE_PRESSURE = Field(("time",), "Pa", "Surface pressure", 3e4, 1.2e5)
_SEA_LEVEL_LABEL = re.compile(r"^altitude|geopotential|above (mean )?sea|a?msl\b", re.IGNORECASE)
_GROUND_LABEL = re.compile(r"above (the )?(model )?(ground|surface)|\bagl\b", re.IGNORECASE)
# Above this height (m) no liquid falls, and models close their columns in many ways.
_HIGHEST_CHECKED = 15e3
# By how much (m) the surface pressure may misplace the ground.
_GROUND_TOLERANCE = 30.0


def read_model(file: NetcdfFile, request: Request) -> Record:
    """Profiles from the ground up, with fluxes on the faces between levels."""
    layout = matching_map(file, request.maps) or cloudnet_map(file)
    column = _Column(file, layout, request)
    if not request.header_only:
        column.add_levels()
        column.add_faces_and_fluxes()
        column.add_series()
    return column.builder.record


class _Column:
    """One file being read by its map."""

    def __init__(self, file: NetcdfFile, layout: ModelMap, request: Request) -> None:
        self.file, self.layout, self.skip = file, layout, request.skip
        self.sources = {source.quantity: source for source in layout.variables}
        time = self.sources["time"]
        times = file.select_times(
            time.names[0], request.period, units=time.units, calendar=layout.calendar
        )
        self.time = file.axis(time.names[0])
        self.builder = Builder(file.path, "model", times, self._attributes(times))
        self.record = self.builder.record
        self.blank = False

    def add_levels(self) -> None:
        self.level = self.file.axis(self._origin("height"), besides=self.time)
        heights = self._read("height", "m", self.level)
        self.blank = bool(np.isnan(heights).all())
        self.order = model_levels.upward_order(heights, what=self._label("height"))
        self.file.select(self.level, self.order)
        heights = heights[:, self.order]
        self.datum = self._datum(heights)
        heights = heights - self.datum
        # Pressure levels go on below the ground, with made-up values.
        buried = (heights < 0).any(axis=0)
        if buried.all():
            raise InputError(
                f"{self._label('height')} lies below the ground at every level. "
                "Check its sign, and whether it is above ground or above sea level."
            )
        self.file.select(self.level, self.order[~buried])
        self._add("height_agl", heights[:, ~buried], "height")
        for name in _ON_LEVELS:
            if name in self.sources and name not in self.skip:
                self._add(name, self._read(name, _FIELDS[name].units, self.level))
        self.builder.require("height_agl", *sorted({"temperature", "pressure"} - set(self.skip)))

    def add_faces_and_fluxes(self) -> None:
        heights = self.record["height_agl"]
        faces = model_levels.midpoint_faces(heights)
        placed = ""
        if "face_height" in self.sources:
            dim = self.file.axis(self._origin("face_height"), besides=self.time)
            if (stated := self._stated_faces(dim)) is not None:
                faces, placed = stated, dim
        self._add("face_height_agl", faces, "face_height" if placed else "height")
        for name in _FLUXES:
            if name in self.sources and name not in self.skip:
                self._add(name, self._flux(name, placed))

    def add_series(self) -> None:
        if self.layout.grid_length_km is not None:
            metres = 1e3 * self.layout.grid_length_km
            self.builder.put("grid_length", np.full(self.record["time"].shape, metres))
        for name in ("grid_length", "lead_time"):
            if name in self.sources and name not in self.record:
                self._add(name, self._read(name, _FIELDS[name].units))

    def _attributes(self, times: Array) -> dict[str, Any]:
        file, layout = self.file, self.layout
        attrs = common_attributes(file)
        for name, field in (("latitude", LATITUDE), ("longitude", LONGITUDE)):
            if name in self.sources:
                attrs[name] = coordinate(file, field, self._origin(name))
        ground = self._stated_ground()
        if not np.isnan(ground).all():
            attrs["altitude"] = round(float(np.nanmedian(ground)), 4)
        for name in ("site", "latitude", "longitude", "altitude"):
            if getattr(layout, name) not in (None, ""):
                attrs[name] = getattr(layout, name)
        attrs["longitude"] = round((attrs["longitude"] + 180) % 360 - 180, 4)
        return attrs | {
            "source": attrs["source"] or layout.name,
            "model": safe_name(layout.name),
            "calendar": calendar_of(times),
            "flux_is_step_mean": int(self._flux_is_step_mean()),
        }

    def _flux_is_step_mean(self) -> bool:
        if self.layout.flux_is_step_mean is not None:
            return self.layout.flux_is_step_mean
        if "rain_flux" not in self.sources:
            return False
        methods = self.file.text("cell_methods", self._origin("rain_flux"))
        if over_time := re.search(r"\btime:\s*(?:\w+:\s*)*(\w+)", methods):
            return over_time[1] == "mean"
        return "flx_ls_rain" in self.file and is_ecmwf(self.file, self.layout.name)

    def _origin(self, quantity: str) -> str:
        return self.sources[quantity].names[0]

    def _label(self, quantity: str) -> str:
        return self.file.label(self._origin(quantity))

    def _read(self, quantity: str, units: str, *vertical: str) -> Array:
        """The sum of a quantity's variables over time and `vertical`."""
        source = self.sources[quantity]
        parts: list[Array] = []
        for name in source.names:
            found = source.units or self.file.text("units", name)
            geopotential = units == "m" and convertible(found, "m2 s-2")
            if not set(vertical) <= set(self.file.dims(name)):
                raise InputError(
                    f"{self.file.label(name)} has dimensions {self.file.dims(name)}, but needs "
                    f"{vertical[0]!r}. Give it as a profile."
                )
            wanted = "m2 s-2" if geopotential else units
            part = self.file.values(name, wanted, (self.time, *vertical), stated=source.units)
            # Models without a convection scheme write that part as wholly missing.
            if parts and np.isnan(part).all() and not np.isnan(parts[0]).all():
                warn(f"{self.file.label(name)} is wholly missing, and is taken to be zero.")
            else:
                parts.append(part / GRAVITY if geopotential else part)
        return np.sum(parts, axis=0)

    def _add(self, name: str, values: Array, quantity: str = "") -> None:
        if self.blank:
            self.builder.put(name, values)
        else:
            self.builder.add(name, values, " + ".join(self.sources[quantity or name].names))

    def _series(self, quantity: str, field: Field) -> Array:
        values = None
        if quantity in self.sources:
            values = plausible(self._read(quantity, field.units), field, what=self._label(quantity))
        return np.full(self.file.length(self.time), np.nan) if values is None else values

    def _stated_ground(self) -> Array:
        ground = self._series("ground_height", ALTITUDE)
        if self.layout.altitude is not None:
            ground = np.where(np.isnan(ground), self.layout.altitude, ground)
        return ground

    def _datum(self, heights: Array) -> Array:
        """What to take off the file's heights to have them above ground; adds the ground."""
        ground = self._stated_ground()
        surface_pressure = self._series("surface_pressure", _SURFACE_PRESSURE)
        pressure = self._read("pressure", "Pa", self.level)
        apparent = model_levels.height_at_pressure(heights, pressure, surface_pressure)
        known = apparent[~np.isnan(apparent)]
        raised = bool(known.size) and 2 * _GROUND_TOLERANCE < np.median(known) < ALTITUDE.high

        above_sea = self.layout.heights_above_sea_level
        if above_sea is None:
            origin = self._origin("height")
            labels = [
                self.file.text(key, origin) for key in ("standard_name", "long_name", "units")
            ]
            above_sea = convertible(labels[-1], "m2 s-2") or (
                any(map(_SEA_LEVEL_LABEL.search, labels))
                and not any(map(_GROUND_LABEL.search, labels))
            )
        if raised and not above_sea:
            warn(
                f"{self._label('height')} is {np.median(known):.0f} m at the surface pressure, "
                "so it is taken to be above sea level, not above ground."
            )
            above_sea = True
        datum = np.zeros(ground.shape)
        if above_sea:
            contradicted = np.isnan(ground) | (np.abs(apparent - ground) > _GROUND_TOLERANCE)
            datum = np.where(contradicted, apparent, ground)
            ground = np.where(np.isnan(ground), datum, ground)
            if np.isnan(datum).all() and not self.blank:
                raise InputError(
                    f"{self._label('height')} is above sea level, but the height of the model's "
                    "ground is unknown. Give altitude, ground_height or surface_pressure in a map."
                )
        self.builder.add("ground_height", ground)
        return datum[:, np.newaxis]

    def _stated_faces(self, dim: str) -> Array | None:
        """The file's faces from the ground up, or None if it leaves them blank."""
        heights = self.record["height_agl"]
        faces = self._read("face_height", "m", dim) - self.datum
        if self.blank or np.isnan(faces).all():
            return None
        if dim != self.level:
            order = model_levels.upward_order(faces, what=self._label("face_height"))
            self.file.select(dim, order)
            faces = faces[:, order]
        if faces.shape == heights.shape:
            faces = model_levels.with_top_face(faces, heights)
        low = np.where(heights < _HIGHEST_CHECKED, heights, np.nan)
        if (
            faces.shape[1] != heights.shape[1] + 1
            or ((faces[:, :-1] > low + 1) | (faces[:, 1:] < low - 1)).any()
            or (np.abs(faces[:, 0]) > _GROUND_TOLERANCE).any()
        ):
            raise InputError(
                f"{self._label('face_height')} does not give a face below each level, starting "
                "at the ground. Check its units, and that it has the reference of the levels."
            )
        faces[:, 0] *= 0
        return faces

    def _flux(self, name: str, placed: str) -> Array:
        """A flux on the faces, positive down; `placed` is the dimension of stated faces."""
        dim = self.file.axis(self._origin(name), besides=self.time)
        levels = self.record["height_agl"].shape[1]
        if dim not in (self.level, placed) and self.order[0] > self.order[-1]:
            # With no heights of their own, faces are taken to run the way that the levels do.
            self.file.select(dim, np.arange(self.file.sizes[dim])[::-1])
        flux = self._read(name, _FIELDS[name].units, dim)
        if self.layout.flux_positive == "up":
            flux = 0 - flux
        if flux.shape[1] == levels + 1:
            return flux
        if flux.shape[1] != levels:
            raise InputError(
                f"{self._label(name)} has {flux.shape[1]} values in a column of {levels} levels. "
                "Give it on the levels or on their faces."
            )
        if dim == placed or self.layout.flux_at == "lower-faces":
            return np.concatenate([flux, 0 * flux[:, -1:]], axis=1)
        warn(
            f"{self._label(name)} is on levels, so each face takes the mean of its neighbours "
            "and the ground takes the lowest level's value."
        )
        return model_levels.levels_to_faces(flux)
