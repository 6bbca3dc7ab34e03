"""What a model file says of itself by the CF conventions."""

import re
from collections.abc import Iterable, Iterator

from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.access.units import convertible
from cloudeval.readers.model_map import Source

_HEIGHTS = (
    *("height", "altitude", "height_above_mean_sea_level", "geopotential_height", "geopotential"),
    "height_above_reference_ellipsoid",
)
# Standard names, the best first. {} stands for nothing, or for large-scale plus convective.
_STANDARD_NAMES = {
    "time": ("time",),
    "height": _HEIGHTS,
    "pressure": ("air_pressure",),
    "temperature": ("air_temperature",),
    "potential_temperature": ("air_potential_temperature",),
    "density": ("air_density",),
    "q": ("specific_humidity",),
    "vapour_mixing_ratio": ("humidity_mixing_ratio",),
    "rh": ("relative_humidity",),
    "ql": (
        "mass_fraction_of_{}cloud_liquid_water_in_air",
        "cloud_liquid_water_mixing_ratio",
        "specific_cloud_liquid_water_content",
    ),
    "qr": (
        "mass_fraction_of_liquid_precipitation_in_air",
        "mass_fraction_of_rain_in_air",
        "mass_fraction_of_rain_water_in_air",
        "specific_rain_water_content",
    ),
    "qs": ("mass_fraction_of_snow_in_air", "specific_snow_water_content"),
    "cloud_fraction": (
        "{}cloud_area_fraction_in_atmosphere_layer",
        "cloud_volume_fraction_in_atmosphere_layer",
        "cloud_area_fraction",
        "fraction_of_cloud_cover",
    ),
    "uwind": ("eastward_wind", "x_wind"),
    "vwind": ("northward_wind", "y_wind"),
    "rain_flux": ("{}rainfall_flux",),
    "snow_flux": ("{}snowfall_flux",),
    "surface_pressure": ("surface_air_pressure", "surface_pressure"),
    "ground_height": ("surface_altitude", "surface_geopotential"),
    "lead_time": ("forecast_period",),
}
_FACES = {"height": "face_height", "pressure": "face_pressure"}
_COORDINATE_NAMES = {
    "latitude": ("latitude", "lat", "clat", "nav_lat"),
    "longitude": ("longitude", "lon", "clon", "nav_lon"),
}
_COORDINATE_UNITS = {
    "latitude": re.compile(r"degrees?_?n(orth)?", re.IGNORECASE),
    "longitude": re.compile(r"degrees?_?e(ast)?", re.IGNORECASE),
}


def standard_sources(file: NetcdfFile) -> list[Source]:
    """Every variable that might give a quantity. Whether it has the shape is seen on reading."""
    labelled: dict[str, list[str]] = {}
    for attribute in ("standard_name", "long_name"):
        for name in file.variables:
            label = file.text(attribute, name).lower().replace(" ", "_")
            # A long name counts only where no standard name says better.
            if attribute == "standard_name" or file.text("standard_name", name) in ("", "unknown"):
                labelled.setdefault(label, []).append(name)
    sources = [
        Source(quantity, names)
        for quantity, labels in _STANDARD_NAMES.items()
        for label in labels
        for names in _bearers(labelled, label, add=quantity != "cloud_fraction")
    ]
    sources += _coordinate_sources(file)
    # Its values are the levels' heights over flat ground, for want of better.
    nominal = labelled.get("atmosphere_hybrid_height_coordinate", [])
    return sources + [Source("height", (name,)) for name in nominal]


def face_sources(file: NetcdfFile, sources: Iterable[Source], profile: str) -> list[Source]:
    """Heights and pressures that bound the levels of `profile`, or lie on another axis."""
    faces = []
    for source in (source for source in sources if source.quantity in _FACES):
        name, quantity = source.names[0], _FACES[source.quantity]
        if not set(file.dims(name)) <= set(file.dims(profile)):
            faces.append(Source(quantity, source.names, by_formula=source.by_formula))
        elif (bounds := file.text("bounds", name)) in file:
            if not source.by_formula and (units := file.text("units", name)):
                faces.append(Source(quantity, (bounds,), default_units=units))
            elif formula_terms(file, bounds):
                faces.append(Source(quantity, (bounds,), by_formula=True))
    return faces


def formula_terms(file: NetcdfFile, name: str) -> dict[str, str]:
    """The variable of each term of a parametric vertical coordinate."""
    return dict(re.findall(r"(\w+):\s*(\S+)", file.text("formula_terms", name)))


def coordinates(file: NetcdfFile, axis: str) -> Iterator[str]:
    """The variables that hold a true 'latitude' or 'longitude'."""
    for name in (*filter(file.__contains__, _COORDINATE_NAMES[axis]), *file.variables):
        standard = file.text("standard_name", name)
        if not standard.startswith("grid_") and (
            name in _COORDINATE_NAMES[axis]
            or standard == axis
            or _COORDINATE_UNITS[axis].fullmatch(file.text("units", name))
        ):
            yield name


def _bearers(labelled: dict[str, list[str]], label: str, *, add: bool) -> list[tuple[str, ...]]:
    """The variables with a standard name, and then its large-scale and convective parts."""
    found: list[tuple[str, ...]] = [(name,) for name in labelled.get(label.format(""), [])]
    if "{}" in label:
        convective = labelled.get(label.format("convective_"), []) if add else []
        for kind in ("stratiform_", "large_scale_"):
            found += [(name, *convective) for name in labelled.get(label.format(kind), [])]
    return found


def _coordinate_sources(file: NetcdfFile) -> Iterator[Source]:
    for name in file.variables:
        terms, units = formula_terms(file, name), file.text("units", name)
        if len(file.dims(name)) != 1:
            continue
        if "ps" in terms:
            yield Source("pressure", (name,), by_formula=True)
            yield Source("surface_pressure", (terms["ps"],))
        elif "orog" in terms:
            yield Source("height", (name,), by_formula=True)
            yield Source("ground_height", (terms["orog"],))
        elif file.dims(name) == (name,):
            if " since " in units or name.lower() == "time":
                yield Source("time", (name,))
            elif convertible(units, "Pa") and "hybrid" not in file.text("long_name", name).lower():
                yield Source("pressure", (name,))
            elif convertible(units, "m") and file.text("positive", name) == "up":
                yield Source("height", (name,))
