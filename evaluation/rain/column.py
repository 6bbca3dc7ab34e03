"""The steady rain that falls from a model's stored cloud, found from the top to the ground.

The cloud and the humidity are held fixed. The column knows no ice: supercooled water rains like
any other, and nothing freezes or melts. Cloud overlaps as far as it can, and rain inside cloud
is followed apart from rain in clear air: the first only grows and the second only evaporates.
"""

from dataclasses import dataclass

import numpy as np

from evaluation.rain.activation import activated_droplets
from evaluation.rain.bulk import ArpegeStandIn, Ecmwf
from evaluation.rain.layer import Layer, Scheme
from evaluation.rain.met_office import MetOffice
from evaluation.rain.schemes import RainOptions
from evaluation.rain.two_moment import TwoMoment
from retrievals.arrays import Array, Fields
from retrievals.physics.air import air_density, relative_humidity

# Mixing ratios: the least that counts, and the least that fills a box of unknown cloud fraction.
_LEAST_WATER = 1e-8
_OVERCAST_WATER = 1e-6
# Stored water over a smaller stored cloud fraction can come to kilograms per kilogram.
_LEAST_COVER = 0.05


@dataclass(frozen=True)
class RainColumn:
    """Grid-box means in kg m-2 s-1; NaN throughout a column that lacks data.

    Attributes:
        flux: Rain on (time, face), positive downwards.
        autoconversion: Rain formed from droplets in each (time, level).
        accretion: Cloud water collected by rain in each (time, level).
        evaporation: Rain lost in each (time, level).
    """

    flux: Array
    autoconversion: Array
    accretion: Array
    evaporation: Array


def rain_out(model: Fields, options: RainOptions) -> RainColumn:
    """Run a rain scheme on every time step of a model.

    Args:
        model: `ql`, `pressure`, `temperature` and either `q` or `rh` on (time, level), from the
            ground up; `face_height_agl` on (time, face); and `cloud_fraction` if known.
        options: The scheme and its settings.
    """
    factors = np.array([options.conversion_factor]), np.array([options.evaporation_factor])
    return RainColumn(*(values[:, 0] for values in _fall(model, options, *factors)))


def trial_fluxes(
    model: Fields, options: RainOptions, conversion: Array, evaporation: Array
) -> Array:
    """The flux on (time, trial, face), with each pair of factors in place of the settings'.

    The trials fall side by side, which costs far less than one after another.
    """
    return _fall(model, options, conversion, evaporation)[0]


def _fall(
    model: Fields, options: RainOptions, conversion: Array, evaporation: Array
) -> list[Array]:
    """The fields of `RainColumn` on (time, trial, face or level)."""
    scheme = _scheme(options)
    layers, complete = _layers(model, options)
    columns, levels = np.shape(model["ql"])
    shape = len(conversion), columns
    leader = np.argmax(conversion[:, np.newaxis] == conversion, axis=1)
    flux = np.zeros((levels + 1, *shape))
    formed, accreted, evaporated = np.zeros((3, levels, *shape))

    in_cloud, in_clear = np.zeros((2, scheme.moments, *shape))
    cover_above, clear_area = np.zeros(columns), np.zeros(shape)
    for level in reversed(range(layers.shape[1])):
        here = layers[:, level]
        cover = Layer(*here).cloud_fraction
        if (cover != cover_above).any():
            in_cloud, in_clear, clear_area = _overlap(
                in_cloud, in_clear, clear_area, cover_above, cover
            )
        cover_above = cover

        if (wet := np.flatnonzero(Layer(*here).lwc > 0)).size:
            area = cover[wet]
            entering = in_cloud.take(wet, -1) / area
            rain, new, collected = _grow(scheme, entering, here[:, wet], conversion, leader)
            in_cloud[..., wet] = rain * area
            formed[level][:, wet], accreted[level][:, wet] = new * area, collected * area
        if (falling := np.flatnonzero(((in_clear[0] > 0) & (clear_area > 0)).any(axis=0))).size:
            area = clear_area.take(falling, -1)
            entering = _ratio(in_clear.take(falling, -1), area)
            rain = scheme.through_clear_air(
                entering, Layer(*here[:, falling]), evaporation[:, np.newaxis]
            )
            in_clear[..., falling] = rain * area
            evaporated[level][:, falling] = (entering[0] - rain[0]) * area
        flux[level] = in_cloud[0] + in_clear[0]

    results = flux, formed, accreted, evaporated
    for values in results:
        values[..., ~complete] = np.nan
    return [values.T for values in results]


def _grow(
    scheme: Scheme, rain: Array, layer: Array, conversion: Array, leader: Array
) -> list[Array]:
    """`Scheme.through_cloud` for every trial, whose `leader` is the first of equal conversion.

    A trial has its leader's answer until rain that has evaporated falls back into cloud.
    """
    distinct = (rain != rain[:, leader]).any(axis=0)
    distinct[leader] = True
    trial, column = np.nonzero(distinct)
    position = np.cumsum(distinct).reshape(distinct.shape) - 1
    source = np.where(distinct, position, position[leader])
    grown = scheme.through_cloud(
        np.ascontiguousarray(rain[:, trial, column]),
        Layer(*layer.take(column, -1)),
        conversion[trial],
    )
    return [values.take(source, -1) for values in grown]


def _scheme(options: RainOptions) -> Scheme:
    if options.scheme == "met-office":
        return MetOffice(options)
    if options.scheme == "ecmwf":
        return Ecmwf(options)
    if options.scheme == "arpege-stand-in":
        return ArpegeStandIn(options)
    return TwoMoment(options)


def _overlap(
    in_cloud: Array, in_clear: Array, clear_area: Array, above: Array, below: Array
) -> tuple[Array, Array, Array]:
    """Pass rain between cloud and clear air at a face where the cloud fraction changes."""
    opened, closed = np.maximum(above - below, 0), np.clip(below - above, 0, clear_area)
    leaving = in_cloud * _ratio(opened, above)
    entering = in_clear * _ratio(closed, clear_area)
    staying, staying_area = in_clear - entering, clear_area - closed
    # Two shafts merge into the area that keeps their flux-weighted intensity, so that a trace
    # of rain from a wide cloud aloft does not spread a shower over the whole grid box.
    merged = staying + leaving
    share = _ratio(leaving[0], merged[0])
    crowding = _ratio(share**2, opened) + _ratio((1 - share) ** 2, staying_area)
    return in_cloud - leaving + entering, merged, _ratio(1.0 * (merged[0] > 0), crowding)


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.inf)


def _layers(model: Fields, options: RainOptions) -> tuple[Array, Array]:
    """The fields of `Layer` on (field, level, time) up to the highest cloud, and the sound columns.

    A column is sound if nothing is missing from its own highest cloud down.
    """
    water = np.asarray(model["ql"]).T
    under_cloud = _at_or_below(water > _LEAST_WATER)
    known = np.isfinite(water)
    complete = known[0] & (known == _at_or_below(known)).all(axis=0)
    top = max(int(under_cloud.any(axis=1).sum()), 1)

    def field(name: str, levels: int = top) -> Array:
        return np.array(np.asarray(model[name])[:, :levels].T, dtype=float, order="C")

    water, pressure, temperature = field("ql"), field("pressure"), field("temperature")
    if "q" in model:
        density = air_density(pressure, temperature, field("q"))
        humidity = relative_humidity(pressure, temperature, field("q"))
    else:
        density, humidity = air_density(pressure, temperature), field("rh")
    depth = np.diff(field("face_height_agl", top + 1), axis=0)
    sound = np.isfinite(density + humidity + depth) & (density > 0) & (depth >= 0)
    complete &= (sound | ~under_cloud[:top]).all(axis=0)

    water = np.where(complete & (water > _LEAST_WATER), water, 0)
    cover = 1.0 * (water > _OVERCAST_WATER)
    if "cloud_fraction" in model:
        stated = field("cloud_fraction")
        cover = np.where(np.isfinite(stated), np.clip(stated, 0, 1), cover)
    clear_humidity = np.clip(_ratio(humidity - cover, 1 - cover), 0, 1)
    cover = np.where(water > 0, np.maximum(cover, _LEAST_COVER), cover)
    lwc = np.where(water > 0, density * _ratio(water, cover), 0)
    layer = Layer(
        depth=depth,
        pressure=pressure,
        surface_pressure=pressure[0],
        temperature=temperature,
        density=density,
        cloud_fraction=cover,
        lwc=lwc,
        number=_droplets(lwc, pressure, temperature, options),
        humidity=humidity,
        clear_humidity=clear_humidity,
    )
    return np.stack(np.broadcast_arrays(*layer)), complete


def _at_or_below(mask: Array) -> Array:
    """True from the ground up to the highest true level."""
    return np.logical_or.accumulate(mask[::-1], axis=0)[::-1]


def _droplets(lwc: Array, pressure: Array, temperature: Array, options: RainOptions) -> Array:
    """Droplet number of each column: the setting, or what activates at its lowest cloud."""
    if not (options.activation and options.scheme == "two-moment"):
        return np.asarray(options.droplet_concentration, dtype=float)
    base = np.argmax(lwc > 0, axis=0), np.arange(lwc.shape[1])
    return activated_droplets(
        options.ccn_concentration,
        options.updraught,
        pressure[base],
        temperature[base],
        spectrum=options.ccn_spectrum,
    )
